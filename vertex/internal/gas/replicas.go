package gas

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// The records that replicas exchange. Unless it says otherwise, a record's key
// is the vertex's local id at the receiver.
const (
	tagRegister frame.Tag = iota // mirror to master: its local id, its out-weight and whether it feeds
	tagRoute                     // master to mirror: its slot, its next hop and the whole out-weight
	tagPartial                   // mirror to master: a partial sum, keyed by the mirror's slot
	tagWake                      // mirror to master: a priority
	tagLock                      // replica to replica: the sum so far
	tagLocked                    // last replica to master: the whole sum
	tagValue                     // master to mirror: a value, with any of the flags below

	flagScatter frame.Tag = 1 << 3
	flagGather  frame.Tag = 1 << 4
	flagUnlock  frame.Tag = 1 << 5
	flagMask              = flagScatter | flagGather | flagUnlock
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
	next    []place  // per local id, the replica on the next higher worker; only locks need it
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

// register tells each master of its mirror here. The engine tells masters only
// of the mirrors that hold outgoing arcs.
func (k *kernel) register(out *tasks.Outbox) {
	for v := k.own; v < k.size; v++ {
		owner, remote := flat.Owner(k.part, v)
		registration := []uint64{uint64(v), math.Float64bits(k.outWeights[v]), 0}
		if k.Fold == nil || k.out == nil || len(k.out.of(v)) > 0 {
			registration[2] = 1
		}
		frame.Send(out, owner, tagRegister, remote, registration)
	}
}

func (k *kernel) receiveRegistration(from, own int, payload []uint64) bool {
	if k.stage != registering || own >= k.own || len(payload) != 3 {
		return false
	}
	k.outWeights[own] += math.Float64frombits(payload[1])
	k.mirrors = buffer.Append(&k.arena, k.mirrors, mirror{place{uint32(payload[0]), int32(from)}, uint32(own), payload[2] != 0})
	return true
}

// indexMirrors sorts the mirrors that registered.
func (k *kernel) indexMirrors() error {
	if k.part.Workers == 1 {
		return nil
	}
	registered := k.mirrors
	offsets := buffer.Make[uint32](&k.arena, k.own+2)
	k.mirrors = buffer.Make[mirror](&k.arena, len(registered))
	if k.arena.Err != nil {
		return k.arena.Err
	}
	for _, m := range registered {
		offsets[m.master+2]++
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	for _, m := range registered {
		k.mirrors[offsets[m.master+1]] = m
		offsets[m.master+1]++
	}
	tasks.Free(k.env.Memory, registered)
	k.offsets = offsets[:k.own+1]
	for v := range k.own {
		slices.SortFunc(k.mirrorsOf(v), func(a, b mirror) int { return cmp.Compare(a.worker, b.worker) })
	}
	k.slot = buffer.Make[uint32](&k.arena, k.size-k.own)
	if k.serializes() {
		k.next = buffer.Make[place](&k.arena, k.size)
	}
	return k.arena.Err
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

// initMirrors gives every mirror its route and its first value.
func (k *kernel) initMirrors(out *tasks.Outbox) {
	if k.part.Workers == 1 {
		return
	}
	for v := 0; v < k.own && k.next != nil; v++ {
		k.next[v] = k.after(v, int32(k.part.Index))
	}
	for slot, m := range k.mirrors {
		v := int(m.master)
		next := k.after(v, m.worker)
		route := []uint64{uint64(slot), uint64(next.local), uint64(next.worker), math.Float64bits(k.outWeights[v])}
		frame.Send(out, int(m.worker), tagRoute, int(m.local), route)
		frame.Send(out, int(m.worker), tagValue, int(m.local), k.values.Row(v))
	}
}

func (k *kernel) receiveRoute(v int, payload []uint64) bool {
	if k.stage != initializing || !k.isCopy(v) || len(payload) != 4 || int(int32(payload[2])) >= k.part.Workers {
		return false
	}
	k.slot[v-k.own] = uint32(payload[0])
	if k.next != nil {
		k.next[v] = place{uint32(payload[1]), int32(payload[2])}
	}
	k.outWeights[v] = math.Float64frombits(payload[3])
	return true
}

func (k *kernel) isCopy(v int) bool { return v >= k.own && v < k.size }
