package columnar

import (
	"encoding/json"
	"slices"
)

// A rangeIndex is a pandas index of evenly spaced integers, which is described instead of stored.
type rangeIndex struct {
	Name        string
	Start, Step int64
}

// pandasIndex returns the places of the index that pandas lists in a file's
// metadata. A named range is given a place after the stored columns.
func pandasIndex(metadata string, columns []Column) (places []int, described *rangeIndex) {
	var listed struct {
		Index []json.RawMessage `json:"index_columns"`
	}
	if json.Unmarshal([]byte(metadata), &listed) != nil {
		return nil, nil
	}
	place := func(name string) int {
		return slices.IndexFunc(columns, func(c Column) bool { return c.Name == name })
	}
	for _, level := range listed.Index {
		var name string
		var steps rangeIndex
		if json.Unmarshal(level, &name) == nil && place(name) >= 0 && !slices.Contains(places, place(name)) {
			places = append(places, place(name))
		} else if json.Unmarshal(level, &steps) == nil && steps.Name != "" && place(steps.Name) < 0 && len(listed.Index) == 1 {
			return []int{len(columns)}, &steps
		}
	}
	return places, nil
}

// A rangeCursor steps through a range.
type rangeCursor struct{ next, step int64 }

func (c *rangeCursor) Next(v *Value) error {
	v.Bits, c.next = uint64(c.next), c.next+c.step
	return nil
}
