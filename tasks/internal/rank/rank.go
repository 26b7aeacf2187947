// Package rank keeps the best targets of one source at a time.
package rank

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
)

// Rows are handed over in pieces of this many.
const piece = 512

// An entry compares as one 128-bit number, the greater the better.
type entry struct {
	score uint64 // the bits of a positive float, which order as the float does
	tie   uint64 // the complement of the local id
}

// below is 1 if e is worse than other, else 0. It does not branch, since ties
// are common and come in no pattern.
func (e entry) below(other entry) uint64 {
	_, borrow := bits.Sub64(e.tie, other.tie, 0)
	_, borrow = bits.Sub64(e.score, other.score, borrow)
	return borrow
}

// A Launcher makes a kernel that gives its rows through a list.
type Launcher func(tasks.Env, *List) (tasks.Kernel, error)

// A List ranks vertices by falling score, ties in vertex order.
type List struct {
	// Excluded, if set, returns the local ids that a source's rows leave out, in order.
	Excluded func(source int) ([]uint32, error)

	memory    *tasks.Memory
	partition *graph.Partition
	top       int
	source    int
	excluded  []uint32
	// Once best is full it is a heap, and floor is its root, the worst entry.
	best     []entry
	floor    entry
	vertices [piece]uint32
	scores   [piece]float64
}

// New returns a list that keeps the top targets, or all if top is 0. They are
// the own vertices of a partition, by local id; with no partition, any vertices.
func New(memory *tasks.Memory, partition *graph.Partition, top int) *List {
	if top == 0 {
		top = math.MaxInt
	}
	return &List{memory: memory, partition: partition, top: top}
}

// Start empties the list for a source of the batch, and makes room for so many candidates.
func (l *List) Start(source, candidates int) (err error) {
	l.source, l.floor = source, entry{}
	if l.Excluded != nil {
		if l.excluded, err = l.Excluded(source); err != nil {
			return err
		}
	}
	l.best, err = tasks.Grow(l.memory, l.best[:0], min(candidates, l.top))
	return err
}

// Admits reports whether a vertex, given by its local id, with this positive
// score is among the best so far. It is apart from Add so that it is inlined.
func (l *List) Admits(local uint32, score float64) bool {
	return l.floor.below(entry{math.Float64bits(score), uint64(^local)}) != 0
}

// Add takes a vertex that the list admits, unless it is excluded.
func (l *List) Add(local uint32, score float64) {
	if _, excluded := slices.BinarySearch(l.excluded, local); excluded {
		return
	}
	e := entry{math.Float64bits(score), uint64(^local)}
	if len(l.best) == l.top {
		l.sink(0, e)
	} else if l.best = append(l.best, e); len(l.best) == l.top {
		for i := l.top/2 - 1; i >= 0; i-- {
			l.sink(i, l.best[i])
		}
	} else {
		return
	}
	l.floor = l.best[0]
}

// sink puts e into the heap at i or below.
func (l *List) sink(i int, e entry) {
	heap := l.best
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) {
			child += int(heap[child+1].below(heap[child]))
		}
		if heap[child].below(e) == 0 {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = e
}

// Ranking yields the local ids with their scores, the best first. Nothing can
// be added afterwards.
func (l *List) Ranking() iter.Seq2[uint32, float64] {
	slices.SortFunc(l.best, func(a, b entry) int { return int(a.below(b)) - int(b.below(a)) })
	return func(yield func(uint32, float64) bool) {
		for _, e := range l.best {
			if !yield(^uint32(e.tie), math.Float64frombits(e.score)) {
				return
			}
		}
	}
}

// Emit gives the list as the rows of its source, each score divided by whole.
func (l *List) Emit(rows tasks.Rows, whole float64) error {
	n, left := 0, len(l.best)
	for vertex, score := range l.Ranking() {
		if l.partition != nil {
			vertex = l.partition.Vertex(vertex)
		}
		l.vertices[n], l.scores[n] = vertex, score/whole
		if n, left = n+1, left-1; n == piece || left == 0 {
			if err := rows.Add(l.source, l.vertices[:n], l.scores[:n]); err != nil {
				return err
			}
			n = 0
		}
	}
	return nil
}
