package distance

import (
	"math"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
)

const reportedRows = 1024

// A report turns the distances of one source after another into the rows that
// the job wants. It keeps its first error for each to return.
type report struct {
	*site
	rows   tasks.Rows
	source int
	self   uint32 // the source's local id, if it is not to be reported
	err    error

	vertices []uint32
	values   []float64

	reached, farthest float64
	// The total is high+low exactly: low collects what high rounds away.
	high, low float64
}

func newReport(s *site) *report {
	return &report{site: s, vertices: make([]uint32, 0, reportedRows), values: make([]float64, 0, reportedRows)}
}

// each calls add for each source in turn, to report its distances.
func (r *report) each(rows tasks.Rows, sources []uint32, add func(source int) error) error {
	for i, vertex := range sources {
		r.rows, r.source, r.self = rows, i, noVertex
		r.reached, r.farthest, r.high, r.low = 0, 0, 0, 0
		if r.Summary || r.Neighbourhood {
			r.self, _ = r.owned(vertex)
		}
		if err := add(i); err != nil {
			return err
		}
		if r.end(); r.err != nil {
			return r.err
		}
	}
	return nil
}

// onlyTargets reports whether the search need report nothing but targets. Paths
// lead through other vertices.
func (s *site) onlyTargets() bool { return s.hasTargets && !s.Paths }

// wanted reports whether the search must report an own vertex.
func (s *site) wanted(local uint32) bool {
	return !s.onlyTargets() || s.isTarget[local/64]>>(local%64)&1 != 0
}

// onlyTotals reports whether [report.tally] can stand in for single distances.
func (s *site) onlyTotals() bool { return s.Summary && !s.hasTargets }

// add reports the distance to an own vertex. Rows must come in vertex order,
// unless the job is a summary.
func (r *report) add(local uint32, distance float64) {
	switch {
	case local == r.self:
	case r.Summary:
		r.reached++
		if distance > r.farthest {
			r.farthest = distance
		}
		r.addToTotal(distance)
	default:
		r.vertices, r.values = append(r.vertices, r.vertex(local)), append(r.values, distance)
		if distance > math.MaxFloat64 && !r.Paths {
			r.err = errTooFar
		}
		if len(r.vertices) == reportedRows {
			r.flush()
		}
	}
}

var errTooFar = fault.Inputf("the weights add up to more than %.1e, the largest number: scale them down, or give --max-distance", math.MaxFloat64)

// A tally sums up whole distances. It leaves out the source.
type tally struct{ reached, total, farthest uint64 }

func (t *tally) addLevel(count uint64, depth uint32) {
	if count > 0 {
		t.reached, t.total, t.farthest = t.reached+count, t.total+count*uint64(depth), uint64(depth)
	}
}

// tally reports all distances of a source at once.
func (r *report) tally(t tally) {
	r.reached, r.farthest = float64(t.reached), float64(t.farthest)
	r.addToTotal(float64(t.total &^ math.MaxUint32))
	r.addToTotal(float64(t.total & math.MaxUint32))
}

func (r *report) addToTotal(distance float64) {
	var lost float64
	if r.high, lost = twoSum(r.high, distance); lost != 0 {
		r.addLost(lost)
	}
}

// addLost keeps what rounding took from the total, which is NaN after an overflow.
func (r *report) addLost(lost float64) {
	if math.IsNaN(lost) {
		r.err = errTooFar
	} else if r.low, lost = twoSum(r.low, lost); lost != 0 {
		r.summarize(0, lost, 0)
	}
}

// twoSum returns a+b, and what rounding took from it.
func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	fromB := sum - a
	return sum, (a - (sum - fromB)) + (b - fromB)
}

// summarize gives a part of the summary, which the master adds up exactly.
func (r *report) summarize(reached, total, farthest float64) {
	if r.values = append(r.values, reached); !r.Neighbourhood {
		r.values = append(r.values, total, farthest)
	}
	r.flush()
}

func (r *report) flush() {
	if r.err == nil && len(r.values) > 0 {
		r.err = r.rows.Add(r.source, r.vertices, r.values)
	}
	r.vertices, r.values = r.vertices[:0], r.values[:0]
}

func (r *report) end() {
	if r.reached > 0 {
		r.summarize(r.reached, r.high, r.farthest)
	}
	if r.low != 0 {
		r.summarize(0, r.low, 0)
	}
	r.flush()
}
