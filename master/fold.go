package master

import "math"

// A folder reduces all that the workers say of a source to one row.
type folder struct {
	*collector
	row []float64
	// lost holds what rounding has dropped from each sum, so that a total of
	// whole numbers does not depend on how they were spread over workers.
	lost     []float64
	noVertex []uint32
}

func newFolder(c *collector) *folder {
	columns := len(c.result.Columns)
	return &folder{collector: c, row: make([]float64, columns), lost: make([]float64, columns), noVertex: []uint32{0}}
}

func (f *folder) fold(cursors []cursor, source int) error {
	clear(f.row)
	clear(f.lost)
	empty := true
	for i := 0; i < len(cursors); {
		has, err := cursors[i].at(source)
		if err != nil {
			return err
		}
		if !has {
			i++
			continue
		}
		if _, values := cursors[i].take(1); empty {
			copy(f.row, values)
		} else {
			f.include(values)
		}
		empty = false
	}
	for i, lost := range f.lost {
		if !math.IsNaN(lost) { // as it is once a sum is infinite
			f.row[i] += lost
		}
	}
	return f.add(f.noVertex, f.row)
}

func (f *folder) include(values []float64) {
	for i, value := range values {
		if f.result.Columns[i].Greatest {
			f.row[i] = max(f.row[i], value)
			continue
		}
		// Knuth's two-sum.
		sum := f.row[i] + value
		part := sum - f.row[i]
		f.lost[i] += (f.row[i] - (sum - part)) + (value - part)
		f.row[i] = sum
	}
}
