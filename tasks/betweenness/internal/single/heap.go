package single

import (
	"math"

	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A heap is a binary heap of vertices by distance. A vertex that comes nearer
// is pushed again.
type heap []item

type item struct {
	distance uint64 // the bits of a float
	vertex   uint32
}

func (h *heap) push(memory *tasks.Memory, distance float64, vertex uint32) (err error) {
	if len(*h) == cap(*h) {
		if *h, err = tasks.Grow(memory, *h, 1); err != nil {
			return err
		}
	}
	*h = (*h)[:len(*h)+1]
	h.rise(len(*h)-1, item{math.Float64bits(distance), vertex})
	return nil
}

// pop moves the hole at the root down to a leaf, which takes no unpredictable
// branch, and lets the last item rise from there.
func (h *heap) pop() (distance float64, vertex uint32) {
	items, last := *h, len(*h)-1
	top, hole := items[0], 0
	for child := 1; child < last; child = 2*hole + 1 {
		child += vector.Bit(items[child+1].distance < items[child].distance)
		items[hole], hole = items[child], child
	}
	h.rise(hole, items[last])
	*h = items[:last]
	return math.Float64frombits(top.distance), top.vertex
}

func (h *heap) rise(hole int, x item) {
	items := *h
	for ; hole > 0 && x.distance < items[(hole-1)/2].distance; hole = (hole - 1) / 2 {
		items[hole] = items[(hole-1)/2]
	}
	items[hole] = x
}
