package search

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/tasks"
)

// RowsAtOnce is how many rows a kernel hands to the engine together.
const RowsAtOnce = 1024

// The errors for numbers that a float64 cannot hold.
var (
	ErrTooFar  = fault.Inputf("the weights add up to more than %.1e, the largest number: scale them down, or give --max-distance", math.MaxFloat64)
	ErrTooNear = fault.Inputf("the weights are so small that 1/distance comes to more than %.1e, the largest number: scale them up", math.MaxFloat64)
)

// A Writer turns the distances of one source after another into the rows that
// the job wants. It keeps its first error for [Writer.Each] to return.
type Writer struct {
	*Job
	rows   tasks.Rows
	source int
	self   uint32 // the source's local id, if it is not to be reported
	err    error

	vertices []uint32
	values   []float64

	summary
	summaryColumns int
	order          bitset.Sorter
	filters        bool
	wanted         bitset.Set // the current source's targets, if it filters
	nearest        *Selector  // nil unless only the nearest targets have rows
}

// NewWriter returns a writer for one kernel.
func NewWriter(job *Job, memory *tasks.Memory) (w *Writer, err error) {
	w = &Writer{
		Job: job, vertices: make([]uint32, 0, RowsAtOnce), values: make([]float64, 0, RowsAtOnce),
		summaryColumns: len(Query{Options: job.Options}.Result().Columns), filters: job.OnlyTargets(), wanted: job.isTarget,
	}
	if w.filters && job.HasLists() {
		if w.wanted, err = bitset.New(memory, job.Part.Own); err != nil {
			return nil, err
		}
	}
	switch {
	case job.Top > 0 && !job.NeedsTrees():
		w.nearest, err = NewSelector(job, memory)
	case !job.Summary:
		w.order, err = bitset.NewSorter(memory, job.Part.Own)
	}
	return w, err
}

// Each calls add for each source of a batch in turn, to report its distances.
func (w *Writer) Each(rows tasks.Rows, batch tasks.Batch, add func(source int) error) error {
	for i, vertex := range batch.Sources {
		w.rows, w.source, w.self, w.summary = rows, i, NoVertex, summary{}
		if w.Summary || w.Neighbourhood {
			if local, ok := w.Part.Owned(vertex); ok {
				w.self = local
			}
		}
		var list []uint32
		if w.filters && w.HasLists() {
			list = w.Targets(batch.First + i)
		}
		for _, v := range list {
			w.wanted.Add(int(v))
		}
		if err := add(i); err != nil {
			return err
		}
		for _, v := range list {
			w.wanted.Remove(int(v))
		}
		if w.end(); w.err != nil {
			return w.err
		}
	}
	return nil
}

// OwnsSource reports whether the current source is an own vertex that its
// summary must leave out.
func (w *Writer) OwnsSource() bool { return w.self != NoVertex }

// Add reports the distance to an own vertex. Calls must come in vertex order,
// unless the job wants a summary or the nearest targets.
func (w *Writer) Add(local uint32, distance float64) {
	switch {
	case local == w.self:
	case w.Summary:
		w.addToSummary(distance)
	case w.nearest != nil:
		w.nearest.Add(local, LabelOf(distance))
	default:
		w.vertices, w.values = append(w.vertices, w.Part.Vertex(local)), append(w.values, distance)
		if distance > math.MaxFloat64 && !w.NeedsTrees() {
			w.fail(ErrTooFar)
		}
		if len(w.vertices) == RowsAtOnce {
			w.flush()
		}
	}
}

func (w *Writer) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *Writer) flush() {
	if w.err == nil && len(w.values) > 0 {
		w.err = w.rows.Add(w.source, w.vertices, w.values)
	}
	w.vertices, w.values = w.vertices[:0], w.values[:0]
}

func (w *Writer) end() {
	switch {
	case w.Summary:
		w.writePart(&w.high)
		w.writePart(&w.low)
	case w.nearest != nil:
		for entries := range slices.Chunk(w.nearest.Sorted(), RowsAtOnce) {
			for _, e := range entries {
				w.vertices, w.values = append(w.vertices, w.Part.Vertex(e.Local)), append(w.values, -DistanceOf(e.Label))
			}
			w.flush()
		}
		w.nearest.Reset()
	default:
		w.flush()
	}
}
