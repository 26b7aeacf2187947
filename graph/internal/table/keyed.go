package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

// A keyedRow is a row with the keys of its file's folders as further columns.
type keyedRow struct {
	Row
	layout *Layout
	values [][]byte
	_      [64]byte // keeps rows out of each other's cache lines
}

// setKeys takes the values of the keys that are in use from the folders of a part.
func (l *Layout) setKeys(in *format.Input) error {
	if strings.Join(l.keys, "") == "" {
		return nil
	}
	values := make([][]byte, len(l.keys))
	for i, name := range l.keys {
		if at := slices.IndexFunc(in.Keys, func(key format.Key) bool { return key.Name == name }); at >= 0 {
			values[i] = []byte(in.Keys[at].Value)
		} else if name != "" {
			return fault.Inputf("%s is in no folder named %s=VALUE, as the parts before it are", in.Name, name)
		}
	}
	l.keyed = slices.Repeat([]keyedRow{{layout: l, values: values}}, len(l.sink.Writers))
	return nil
}

func (r *keyedRow) Text(column int) []byte {
	if column < r.layout.width {
		return r.Row.Text(column)
	}
	return r.values[column-r.layout.width]
}

func (r *keyedRow) ID(column int) ([]byte, error) {
	if column < r.layout.width {
		return r.Row.ID(column)
	}
	if err := format.CheckID(r.Text(column)); err != nil {
		return nil, r.Errorf("the %s in the name of its folder %w", r.layout.keys[column-r.layout.width], err)
	}
	return r.Text(column), nil
}

func (r *keyedRow) Number(column int) (float64, error) {
	if column < r.layout.width {
		return r.Row.Number(column)
	}
	number, err := strconv.ParseFloat(string(r.Text(column)), 64)
	if err != nil {
		return 0, r.Errorf("the %s in the name of its folder is not a number", r.layout.keys[column-r.layout.width])
	}
	return number, nil
}
