package gas

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// The records that replicas exchange. Unless it says otherwise, a record's key
// is the vertex's local id at the receiver.
const (
	tagHello   flat.Tag = iota // mirror to master: its local id, its out-weight and whether it feeds
	tagWelcome                 // master to mirror: its slot, its next hop and the whole out-weight
	tagPartial                 // mirror to master: a partial sum, keyed by the mirror's slot
	tagWake                    // mirror to master: a priority
	tagLock                    // replica to replica: the sum so far
	tagLocked                  // last replica to master: the whole sum
	tagValue                   // master to mirror: a value, with any of the flags below

	flagScatter flat.Tag = 1 << 3
	flagGather  flat.Tag = 1 << 4
	flagUnlock  flat.Tag = 1 << 5
	flagMask             = flagScatter | flagGather | flagUnlock
)

// A place names a replica.
type place struct {
	local  uint32
	worker int32 // negative for none
}

var nowhere = place{worker: -1}

type mirror struct {
	place
	master uint32
	// feeds is false if no gather beside the mirror depends on its value.
	feeds bool
}

// replicas says where the other replicas of each local vertex are.
type replicas struct {
	// mirrors is sorted by master, then worker. An index into it is a slot.
	mirrors []mirror
	offsets []uint32 // per own vertex, into mirrors; nil on a whole graph
	slot    []uint32 // per copy
	next    []place  // per local id, the replica on the next higher worker
}

func (r *replicas) span(own int) (start, end int) {
	if r.offsets == nil {
		return 0, 0
	}
	return int(r.offsets[own]), int(r.offsets[own+1])
}

func (r *replicas) mirrorsOf(own int) []mirror {
	start, end := r.span(own)
	return r.mirrors[start:end]
}

// sayHello tells each master of its mirror here. The engine tells masters only
// of the mirrors that hold outgoing arcs.
func (k *kernel) sayHello(out *tasks.Outbox) {
	for v := k.own; v < k.size; v++ {
		owner, remote := flat.Owner(k.part, v)
		hello := []uint64{uint64(v), math.Float64bits(k.outWeights[v]), 0}
		if k.Fold == nil || k.out == nil || len(k.out.of(v)) > 0 {
			hello[2] = 1
		}
		flat.Send(out, owner, tagHello, remote, hello)
	}
}

func (k *kernel) hearHello(from, own int, payload []uint64) bool {
	if k.stage != greeting || own >= k.own || len(payload) != 3 {
		return false
	}
	k.outWeights[own] += math.Float64frombits(payload[1])
	k.mirrors = flat.Append(&k.arena, k.mirrors, mirror{place{uint32(payload[0]), int32(from)}, uint32(own), payload[2] != 0})
	return true
}

// indexMirrors sorts the mirrors that said hello.
func (k *kernel) indexMirrors() error {
	if k.part.Workers == 1 {
		return nil
	}
	heard := k.mirrors
	offsets := flat.Make[uint32](&k.arena, k.own+2)
	k.mirrors = flat.Make[mirror](&k.arena, len(heard))
	k.slot = flat.Make[uint32](&k.arena, k.size-k.own)
	k.next = flat.Make[place](&k.arena, k.size)
	if k.arena.Err != nil {
		return k.arena.Err
	}
	for _, m := range heard {
		offsets[m.master+2]++
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	for _, m := range heard {
		k.mirrors[offsets[m.master+1]] = m
		offsets[m.master+1]++
	}
	tasks.Free(k.env.Memory, heard)
	k.offsets = offsets[:k.own+1]
	for v := range k.own {
		slices.SortFunc(k.mirrorsOf(v), func(a, b mirror) int { return cmp.Compare(a.worker, b.worker) })
	}
	return nil
}

// after returns the replica of an own vertex on the first worker above this one.
func (k *kernel) after(own int, worker int32) place {
	next := nowhere
	if self := int32(k.part.Index); self > worker {
		next = place{uint32(own), self}
	}
	mirrors := k.mirrorsOf(own)
	i, _ := slices.BinarySearchFunc(mirrors, worker+1, func(m mirror, w int32) int { return cmp.Compare(m.worker, w) })
	if i < len(mirrors) && (next == nowhere || mirrors[i].worker < next.worker) {
		return mirrors[i].place
	}
	return next
}

// welcome gives every mirror its bearings and its first value.
func (k *kernel) welcome(out *tasks.Outbox) {
	if k.part.Workers == 1 {
		return
	}
	for v := range k.own {
		k.next[v] = k.after(v, int32(k.part.Index))
	}
	for slot, m := range k.mirrors {
		v := int(m.master)
		next := k.after(v, m.worker)
		bearings := []uint64{uint64(slot), uint64(next.local), uint64(next.worker), math.Float64bits(k.outWeights[v])}
		flat.Send(out, int(m.worker), tagWelcome, int(m.local), bearings)
		flat.Send(out, int(m.worker), tagValue, int(m.local), k.values.Row(v))
	}
}

func (k *kernel) hearWelcome(v int, payload []uint64) bool {
	if k.stage != welcoming || !k.isCopy(v) || len(payload) != 4 || int(int32(payload[2])) >= k.part.Workers {
		return false
	}
	k.slot[v-k.own] = uint32(payload[0])
	k.next[v] = place{uint32(payload[1]), int32(payload[2])}
	k.outWeights[v] = math.Float64frombits(payload[3])
	return true
}

func (k *kernel) isCopy(v int) bool { return v >= k.own && v < k.size }
