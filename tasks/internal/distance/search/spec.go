package search

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
)

// An encoded query is a basicHead, then its targets as the gaps between them.
// One that needs more starts with an extraHead, and has its origins and the
// length of each source's list before the targets. Numbers after the heads are
// varints. Checkpoints are known by these bytes, so they must not change.
type (
	basicHead struct {
		Limit                         float64
		Neighbourhood, Summary, Paths bool
	}
	extraHead struct {
		Marker         float64
		Harmonic       bool
		Top            int64
		Origins, Lists uint32
	}
)

// extraMarker is no limit, which tells the two heads apart.
const extraMarker = -1

// ErrBadSpec is the error for bytes that no job has.
var ErrBadSpec = errors.New("the description of the job is malformed")

// Encode returns the bytes of a query, after so many that are left to the caller.
func (q Query) Encode(memory *tasks.Memory, reserved int) (spec []byte, err error) {
	heads := make([]byte, reserved)
	extra := extraHead{extraMarker, q.Harmonic, q.Top, uint32(len(q.Origins)), uint32(len(q.TargetEnds))}
	if extra != (extraHead{Marker: extraMarker}) {
		if heads, err = binary.Append(heads, binary.LittleEndian, extra); err != nil {
			return nil, err
		}
	}
	if heads, err = binary.Append(heads, binary.LittleEndian, basicHead{q.Limit, q.Neighbourhood, q.Summary, q.Paths}); err != nil {
		return nil, err
	}
	size := len(heads)
	q.eachNumber(func(number uint32) { size += (bits.Len32(number|1) + 6) / 7 })
	if spec, err = tasks.Alloc[byte](memory, size); err != nil {
		return nil, err
	}
	spec = append(spec[:0], heads...)
	q.eachNumber(func(number uint32) { spec = binary.AppendUvarint(spec, uint64(number)) })
	return spec, nil
}

func (q Query) eachNumber(use func(uint32)) {
	gaps := func(targets []uint32) {
		last := uint32(0)
		for _, target := range targets {
			use(target - last)
			last = target
		}
	}
	for _, origin := range q.Origins {
		use(origin)
	}
	start := uint32(0)
	for _, end := range q.TargetEnds {
		use(end - start)
		gaps(q.Targets[start:end])
		start = end
	}
	gaps(q.Targets[start:])
}

// Decode returns the part of an encoded query that concerns a partition.
func Decode(spec []byte, part *csr.Partition, memory *tasks.Memory) (*Job, error) {
	var extra extraHead
	if size, err := binary.Decode(spec, binary.LittleEndian, &extra); err == nil && extra.Marker == extraMarker {
		spec = spec[size:]
	} else {
		extra = extraHead{}
	}
	var basic basicHead
	size, err := binary.Decode(spec, binary.LittleEndian, &basic)
	if err != nil || !(basic.Limit >= 0) || extra.Top < 0 || int(extra.Origins)+int(extra.Lists) > len(spec) {
		return nil, ErrBadSpec
	}
	d := decoder{rest: spec[size:], arena: buffer.Arena{Memory: memory}, Job: &Job{
		Options: Options{basic.Limit, basic.Neighbourhood, basic.Summary, basic.Paths, extra.Harmonic, extra.Top},
		Part:    part, Own: uint32(part.Own), Origins: int(extra.Origins),
	}}
	d.readOrigins()
	if d.HasTargets = len(d.rest) > 0; extra.Lists > 0 {
		d.readLists(int(extra.Lists))
	} else if d.HasTargets {
		d.readSharedTargets()
	}
	if d.arena.Err == nil && len(d.rest) > 0 {
		return nil, ErrBadSpec
	}
	return d.Job, d.arena.Err
}

// A decoder keeps its first error in the arena.
type decoder struct {
	*Job
	rest  []byte
	arena buffer.Arena
}

// number reads a number that must be below a bound.
func (d *decoder) number(bound int) uint32 {
	number, size := binary.Uvarint(d.rest)
	if size <= 0 || number >= uint64(bound) {
		d.arena.Err = cmp.Or(d.arena.Err, ErrBadSpec)
		return 0
	}
	d.rest = d.rest[size:]
	return uint32(number)
}

func (d *decoder) readOrigins() {
	for rank := range uint32(d.Origins) {
		if local, ok := d.Part.Owned(d.number(d.Part.Vertices)); ok {
			d.roots = buffer.Append(&d.arena, d.roots, root{rank, local})
		}
	}
}

func (d *decoder) readSharedTargets() {
	d.isTarget = buffer.Make[uint64](&d.arena, bitset.Words(d.Part.Own))
	for target := uint32(0); len(d.rest) > 0 && d.arena.Err == nil; {
		target += d.number(d.Part.Vertices - int(target))
		if local, ok := d.Part.Owned(target); ok {
			d.isTarget.Add(int(local))
		}
	}
	d.targets = buffer.Make[uint32](&d.arena, d.isTarget.Count())[:0]
	for local := range d.isTarget.All() {
		d.targets = buffer.Append(&d.arena, d.targets, uint32(local))
	}
}

func (d *decoder) readLists(count int) {
	d.listStarts, d.listOwners = buffer.Make[uint32](&d.arena, count+1), buffer.Make[uint16](&d.arena, count)
	lastList := make([]int, d.Part.Workers) // from 1, in which each worker had a target
	for list := 0; list < count && d.arena.Err == nil; list++ {
		target := uint32(0)
		for range d.number(len(d.rest)) {
			target += d.number(d.Part.Vertices - int(target))
			worker, local := d.Part.Locate(target)
			if lastList[worker] <= list {
				lastList[worker] = list + 1
				d.listOwners[list]++
			}
			if worker == d.Part.Index {
				d.targets = buffer.Append(&d.arena, d.targets, local)
			}
		}
		d.listStarts[list+1] = uint32(len(d.targets))
	}
}
