package gas

import (
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/vertex/internal/flat"
)

// locks keep neighbours on different workers from being updated at once.
//
// Two vertices conflict only where an arc between them lies, and both have a
// replica there. So an update claims each of its vertex's replicas in turn, by
// rising worker, and is granted one when every neighbour that claimed there
// before it has unlocked. It gathers as it goes, and unlocks all after the apply.
//
// An update waits for earlier claims on the same worker, which wait for yet
// earlier ones or on a higher worker. There is no cycle in that, so no
// deadlock, and since none is overtaken, no hub starves.
type locks struct {
	*kernel
	sums    flat.Table // per local id, the sum that its update has brought along
	claimed bitset.Set
	// early holds the replicas whose next claim has overtaken their unlock,
	// which comes from another worker.
	early   bitset.Set
	near    []uint32 // per local id, its arcs to claimed neighbours
	ahead   []uint32 // per claimed replica, those to neighbours that claimed first
	granted []uint32
}

func newLocks(k *kernel) locks {
	size := k.size
	if k.part.Workers == 1 {
		return locks{kernel: k}
	}
	return locks{
		kernel: k, sums: flat.NewTable(&k.arena, size, k.SumWords),
		claimed: flat.NewSet(&k.arena, size), early: flat.NewSet(&k.arena, size),
		near: buffer.Make[uint32](&k.arena, size), ahead: buffer.Make[uint32](&k.arena, size),
	}
}

func (l *locks) holds(v int) bool { return l.claimed != nil && l.claimed.Has(v) }

// contested reports whether a neighbour of v is claimed.
func (l *locks) contested(v uint32) bool { return l.near != nil && l.near[v] > 0 }

// willGather reports whether v waits for its lock here, and so will see any change.
func (l *locks) willGather(v uint32) bool { return l.ahead != nil && l.ahead[v] > 0 }

// neighbors returns the far ends of all the arcs here that touch v.
func (l *locks) neighbors(v int) [2][]uint32 {
	if l.in == l.out {
		return [2][]uint32{l.in.of(v)}
	}
	return [2][]uint32{l.in.of(v), l.out.of(v)}
}

func (l *locks) claim(v int) {
	if l.claimed.Has(v) {
		l.early.Add(v)
		return
	}
	l.claimed.Add(v)
	if l.ahead[v] = l.near[v]; l.ahead[v] == 0 {
		l.granted = buffer.Append(&l.arena, l.granted, uint32(v))
	}
	for _, ends := range l.neighbors(v) {
		for _, w := range ends {
			l.near[w]++
		}
	}
}

// unlock ends a granted claim. Every claimed neighbour came later, and waits for it.
func (l *locks) unlock(v int) {
	l.claimed.Remove(v)
	for _, ends := range l.neighbors(v) {
		for _, w := range ends {
			l.near[w]--
			if !l.claimed.Has(int(w)) {
				continue
			}
			if l.ahead[w]--; l.ahead[w] == 0 {
				l.granted = buffer.Append(&l.arena, l.granted, w)
			}
		}
	}
	if l.early.Has(v) {
		l.early.Remove(v)
		l.claim(v)
	}
}

func (l *locks) nextGranted() (v int, ok bool) {
	last := len(l.granted) - 1
	if last < 0 {
		return 0, false
	}
	v, l.granted = int(l.granted[last]), l.granted[:last]
	return v, true
}
