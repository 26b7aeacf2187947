package csr

import (
	"math/bits"
	"sort"

	"github.com/volley/volley/internal/memory"
)

// An ownerTable lists the owner of every vertex. Each worker holds all of it, so
// it is packed: half a byte a vertex for 4 workers, and at most 3 for any number.
// A local id is not stored, but counted.
type ownerTable struct {
	// planes has width words for each 64 vertices. Word b has bit b of their owners.
	planes []uint64
	width  int
	// before counts, for each block of 64<<shift vertices, what each worker owns
	// ahead of it. A last row has the totals.
	before         []uint32
	shift, workers int
}

func planeCount(workers int) int { return bits.Len(uint(workers - 1)) }

func blockShift(workers int) int { return bits.Len(uint(workers-1) / 16) }

// tableSize returns the lengths of planes and before.
func tableSize(vertices, workers int) (planes, counts int) {
	words := (vertices + 63) / 64
	return words * planeCount(workers), (words>>blockShift(workers) + 2) * workers
}

// TableBytes returns the memory of owners that are listed, and not hashed.
func TableBytes(vertices, workers int) int64 {
	planes, counts := tableSize(vertices, workers)
	return 8*int64(planes) + 4*int64(counts)
}

// readOwners returns the owners whose planes fill gives, or [ErrBadArcs] if they
// name a worker that there is not.
func readOwners(vertices, workers int, account *memory.Account, fill func(planes []uint64) error) (_ Owners, err error) {
	t := &ownerTable{width: planeCount(workers), shift: blockShift(workers), workers: workers}
	planes, counts := tableSize(vertices, workers)
	if t.planes, err = memory.Alloc[uint64](account, memory.Graph, planes); err != nil {
		return Owners{}, err
	}
	if t.before, err = memory.Alloc[uint32](account, memory.Graph, counts); err != nil {
		return Owners{}, err
	}
	if err := fill(t.planes); err != nil {
		return Owners{}, err
	}
	totals, size := t.before[counts-workers:], 64<<t.shift
	for block := range counts/workers - 1 {
		copy(t.before[block*workers:], totals)
		for v := block * size; v < min((block+1)*size, vertices); v++ {
			owner := t.owner(uint32(v))
			if owner >= workers {
				return Owners{}, ErrBadArcs
			}
			totals[owner]++
		}
	}
	return Owners{vertices: uint32(vertices), workers: uint32(workers), table: t}, nil
}

// ListOwners returns the assignment that a function gives. Its table is counted
// in account, and lasts until that is closed.
func ListOwners(vertices, workers int, account *memory.Account, ownerOf func(vertex uint32) int) (Owners, error) {
	width := planeCount(workers)
	return readOwners(vertices, workers, account, func(planes []uint64) error {
		for v := range vertices {
			owner := uint64(ownerOf(uint32(v)))
			for b := range width {
				planes[v/64*width+b] |= owner >> b & 1 << (v % 64)
			}
		}
		return nil
	})
}

func (t *ownerTable) owner(vertex uint32) (worker int) {
	for b, plane := range t.planes[int(vertex/64)*t.width:][:t.width] {
		worker |= int(plane>>(vertex%64)&1) << (b % 64)
	}
	return worker
}

// owned returns a bit for each of the 64 vertices of a word that a worker owns.
func (t *ownerTable) owned(worker, word int) uint64 {
	set := ^uint64(0)
	for _, plane := range t.planes[word*t.width:][:t.width] {
		set &= plane ^ uint64(worker&1-1)
		worker >>= 1
	}
	return set
}

func (t *ownerTable) locate(vertex uint32) (worker int, local uint32) {
	worker, word := t.owner(vertex), int(vertex/64)
	block := word >> t.shift
	count := bits.OnesCount64(t.owned(worker, word) & (1<<(vertex%64) - 1))
	for earlier := block << t.shift; earlier < word; earlier++ {
		count += bits.OnesCount64(t.owned(worker, earlier))
	}
	return worker, t.before[block*t.workers+worker] + uint32(count)
}

func (t *ownerTable) vertex(worker int, local uint32) uint32 {
	block := sort.Search(len(t.before)/t.workers, func(block int) bool { return t.before[block*t.workers+worker] > local }) - 1
	rest := local - t.before[block*t.workers+worker]
	for word := block << t.shift; ; word++ {
		for set := t.owned(worker, word); set != 0; set, rest = set&(set-1), rest-1 {
			if rest == 0 {
				return uint32(64*word + bits.TrailingZeros64(set))
			}
		}
	}
}

func (t *ownerTable) each(worker int, yield func(vertex uint32) bool) {
	for word, left := 0, t.count(worker); left > 0; word++ {
		for set := t.owned(worker, word); set != 0 && left > 0; set, left = set&(set-1), left-1 {
			if !yield(uint32(64*word + bits.TrailingZeros64(set))) {
				return
			}
		}
	}
}

func (t *ownerTable) count(worker int) int { return int(t.before[len(t.before)-t.workers+worker]) }
