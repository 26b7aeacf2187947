package reduce

import (
	"cmp"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
)

// A best holds the best rows so far in a binary heap whose root is the worst of
// them, and passes them on, sorted, at the end.
type best struct {
	heap         rows.Block
	limit, width int
	memory       *memory.Account
	next         rows.Sink
}

func newBest(layout rows.Layout, account *memory.Account, next rows.Sink) (*best, error) {
	b := &best{limit: layout.Best, width: len(layout.Columns), memory: account, next: next}
	// Few results have more rows than vertices, however many were asked for.
	return b, b.reserve(min(b.limit, layout.Vertices.Len()))
}

func (b *best) reserve(extra int) (err error) {
	h := &b.heap
	if h.Sources, err = memory.Grow(b.memory, memory.Graph, h.Sources, extra); err != nil {
		return err
	}
	if h.Vertices, err = memory.Grow(b.memory, memory.Graph, h.Vertices, extra); err != nil {
		return err
	}
	h.Values, err = memory.Grow(b.memory, memory.Graph, h.Values, extra*b.width)
	return err
}

func (b *best) Write(block rows.Block) error {
	h := &b.heap
	if err := b.reserve(min(block.Len(), b.limit-h.Len())); err != nil {
		return err
	}
	for row := range block.Len() {
		values := block.Values[row*b.width:][:b.width]
		if h.Len() < b.limit {
			h.Sources, h.Vertices, h.Values = append(h.Sources, block.Sources[row]), append(h.Vertices, block.Vertices[row]), append(h.Values, values...)
			b.siftUp(h.Len() - 1)
		} else if b.precedes(&block, row, 0) {
			h.Sources[0], h.Vertices[0] = block.Sources[row], block.Vertices[row]
			copy(h.Values, values)
			b.siftDown(h.Len())
		}
	}
	return nil
}

// precedes reports whether a row of block is better than one of the heap. A NaN
// is worse than any number.
func (b *best) precedes(block *rows.Block, row, kept int) bool {
	return cmp.Or(
		cmp.Compare(b.heap.Values[kept*b.width], block.Values[row*b.width]),
		cmp.Compare(block.Sources[row], b.heap.Sources[kept]),
		cmp.Compare(block.Vertices[row], b.heap.Vertices[kept])) < 0
}

func (b *best) siftUp(i int) {
	for ; i > 0 && b.precedes(&b.heap, (i-1)/2, i); i = (i - 1) / 2 {
		b.swap(i, (i-1)/2)
	}
}

// siftDown moves the root to its place among the first size rows.
func (b *best) siftDown(size int) {
	for i, child := 0, 1; child < size; i, child = child, 2*child+1 {
		if child+1 < size && b.precedes(&b.heap, child, child+1) {
			child++
		}
		if !b.precedes(&b.heap, i, child) {
			return
		}
		b.swap(i, child)
	}
}

func (b *best) swap(i, j int) {
	h := &b.heap
	h.Sources[i], h.Sources[j] = h.Sources[j], h.Sources[i]
	h.Vertices[i], h.Vertices[j] = h.Vertices[j], h.Vertices[i]
	for c := range b.width {
		h.Values[i*b.width+c], h.Values[j*b.width+c] = h.Values[j*b.width+c], h.Values[i*b.width+c]
	}
}

func (b *best) Commit() error {
	for last := b.heap.Len() - 1; last > 0; last-- {
		b.swap(0, last)
		b.siftDown(last)
	}
	if err := b.next.Write(b.heap); err != nil {
		return err
	}
	return b.next.Commit()
}

func (b *best) Abort() { b.next.Abort() }
