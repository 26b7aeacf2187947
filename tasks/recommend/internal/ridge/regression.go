package ridge

import (
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/recommend/internal/fetch"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
)

const (
	// The penalty grows as the user's ratings get fewer, and the fit less certain.
	leastPenalty, penaltyPerRating = 1.25, 100
	// With such a penalty, conjugate gradients settle the ranking in few steps.
	iterations = 3
)

// A cell is an entry of a neighbour's row. Its Item is a column.
type cell = ratings.Rating

// A regression fits one user after another.
type regression struct {
	*Job
	memory *tasks.Memory
	lists  *fetch.Lists

	// items gives the item of each column: the user's own, then the others that
	// neighbours have. columnOf is the inverse, plus 1.
	items, columnOf []uint32
	// The row of neighbour n is cells[ends[n-1]:ends[n]].
	cells []cell
	ends  []int
	// predicted has a value for each column.
	predicted []float64
	// These have one for each neighbour.
	weights, residual, direction, product [mostNeighbours]float64
}

func (r *regression) column(item uint32) (column int, ok bool) {
	return int(r.columnOf[item]) - 1, r.columnOf[item] != 0
}

func (r *regression) reset() {
	for _, item := range r.items {
		r.columnOf[item] = 0
	}
	r.items, r.cells, r.ends = r.items[:0], r.cells[:0], r.ends[:0]
}

// solve finds the w that minimizes |y - Z'w|^2 + penalty |w|^2, where y is the
// user's row and Z the neighbours', and leaves Z'w in predicted.
func (r *regression) solve(own []ratings.Rating, neighbours []uint32) error {
	if err := r.load(own, neighbours); err != nil {
		return err
	}
	n, penalty := len(neighbours), leastPenalty+penaltyPerRating/float64(max(len(own), 1))
	weights, residual, direction, product := r.weights[:n], r.residual[:n], r.direction[:n], r.product[:n]
	clear(r.predicted)
	for column, rating := range own {
		r.predicted[column] = float64(rating.Value * r.Vertices[rating.Item].Factor)
	}
	r.gather(residual)
	clear(weights)
	copy(direction, residual)
	for i, size := 0, dot(residual, residual); i < iterations && size > 1e-30; i++ {
		r.scatter(direction)
		r.gather(product)
		addScaled(product, product, penalty, direction)
		step := size / dot(direction, product)
		addScaled(weights, weights, step, direction)
		addScaled(residual, residual, -step, product)
		before := size
		size = dot(residual, residual)
		addScaled(direction, residual, size/before, direction)
	}
	r.scatter(weights)
	return nil
}

// load builds the neighbours' rows.
func (r *regression) load(own []ratings.Rating, neighbours []uint32) (err error) {
	if r.items, err = tasks.Grow(r.memory, r.items, len(own)); err != nil {
		return err
	}
	for _, rating := range own {
		r.items = append(r.items, rating.Item)
		r.columnOf[rating.Item] = uint32(len(r.items))
	}
	for _, neighbour := range neighbours {
		if err := r.addRow(neighbour); err != nil {
			return err
		}
	}
	r.predicted, err = tasks.Grow(r.memory, r.predicted[:0], len(r.items))
	r.predicted = r.predicted[:min(len(r.items), cap(r.predicted))]
	return err
}

func (r *regression) addRow(neighbour uint32) (err error) {
	list, first := r.lists.Of(neighbour), len(r.cells)
	if r.cells, err = tasks.Grow(r.memory, r.cells, len(list.Targets)); err != nil {
		return err
	}
	if r.items, err = tasks.Grow(r.memory, r.items, len(list.Targets)); err != nil {
		return err
	}
	r.cells = r.Append(r.cells, neighbour, list)
	r.ends = append(r.ends, len(r.cells))
	row, factor := r.cells[first:], r.Vertices[neighbour].Factor
	for i, rating := range row {
		column := &r.columnOf[rating.Item]
		if *column == 0 {
			r.items = append(r.items, rating.Item)
			*column = uint32(len(r.items))
		}
		row[i] = cell{Item: *column - 1, Value: rating.Value * factor * r.Vertices[rating.Item].Factor}
	}
	return nil
}

// scatter sets predicted to the sum of the rows, each times its weight.
func (r *regression) scatter(weights []float64) {
	predicted, start := r.predicted, 0
	clear(predicted)
	for n, end := range r.ends {
		weight := weights[n]
		for _, c := range r.cells[start:end] {
			predicted[c.Item] += float64(weight * float64(c.Value))
		}
		start = end
	}
}

// gather gives the product of each row with predicted.
func (r *regression) gather(products []float64) {
	predicted, start := r.predicted, 0
	for n, end := range r.ends {
		sum := 0.0
		for _, c := range r.cells[start:end] {
			sum += float64(predicted[c.Item] * float64(c.Value))
		}
		products[n], start = sum, end
	}
}

// dot and addScaled are not gonum's, whose sums differ from machine to machine.
func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return sum
}

func addScaled(to, a []float64, scale float64, b []float64) {
	for i := range to {
		to[i] = a[i] + float64(scale*b[i])
	}
}
