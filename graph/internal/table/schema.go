// Package table finds the meaning of a table's columns from their names and
// their first rows, and turns its rows into edges. It serves text and typed
// tables alike.
//
// Where names or data make the meaning clear, it is followed. Where they only
// raise a doubt, the first two columns are the ends, and a warning names the doubt.
package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// None stands for a column that a table lacks.
const None = -1

// A Schema is what is known of a table's columns.
type Schema struct {
	Names   []string // nil without a header
	Numeric []bool   // one for each column
	// Sample holds the first rows as text, as evidence of what the columns mean.
	Sample []text.Row
	// Leading are columns that the file's maker saw first, wherever they are stored, such as a pandas index.
	Leading []int
}

func (s Schema) columns() (columns []*column) {
	for place, numeric := range s.Numeric {
		c := &column{place: place, numeric: numeric}
		if place < len(s.Names) {
			c.name = s.Names[place]
		}
		for _, row := range s.Sample {
			c.values = append(c.values, row.Cell(place))
		}
		columns = append(columns, c)
	}
	return columns
}

// A chooser picks the columns of one table.
type chooser struct {
	Schema
	file string
	sink *format.Sink
	// stored are the file's own columns, and keys those in the names of its folders.
	stored, keys []*column
	// explained are columns found to be neither an end nor a weight.
	explained []*column
}

func newChooser(in *format.Input, sink *format.Sink, s Schema) *chooser {
	c := &chooser{Schema: s, file: in.Name, sink: sink, stored: s.columns()}
	for _, key := range in.Keys {
		if named(c.stored, key.Name) == nil {
			c.keys = append(c.keys, &column{place: len(c.stored) + len(c.keys), name: key.Name, numeric: text.IsNumber(key.Value), values: []string{key.Value}})
		}
	}
	return c
}

func (c *chooser) all() []*column { return slices.Concat(c.stored, c.keys) }

func (c *chooser) listed() string {
	if c.Names == nil {
		return "there is no header"
	}
	const mostListed = 20
	return "the header has " + text.Quote(strings.Join(c.Names[:min(len(c.Names), mostListed)], ", "))
}

// named returns the column with this name, in any case unless that is ambiguous, or nil.
func named(columns []*column, name string) *column {
	return cmp.Or(first(columns, func(c *column) bool { return c.name == name && name != "" }),
		first(columns, func(c *column) bool { return strings.EqualFold(c.name, name) && name != "" }))
}

// roles are the columns that make an edge. weight may be nil.
type roles struct{ source, target, weight *column }

func (c *chooser) resolve(wanted []string) (roles, error) {
	found := make([]*column, 3)
	for i, name := range wanted {
		column := named(c.all(), name)
		if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(c.stored) {
			column = c.stored[position-1]
		}
		if column == nil {
			return roles{}, fault.Inputf("--columns: %s has no column %q; it has %d, and %s", c.file, name, len(c.stored), c.listed())
		}
		if slices.Contains(found, column) {
			return roles{}, fault.Inputf("--columns picks column %s twice", column)
		}
		found[i] = column
	}
	return roles{found[0], found[1], found[2]}, nil
}

func (c *chooser) guess() (r roles, err error) {
	var free []*column
	for _, place := range c.Leading {
		free = append(free, c.stored[place])
	}
	free = c.withoutIndex(slices.Concat(free, without(c.stored, free...)))
	if c.Names == nil && len(free) > 3 && !c.sink.Ratings {
		return r, fault.Inputf("%s has %d columns and no header; say which to read with --columns SRC,DST[,WEIGHT]%s, or give --format adjacency if a line lists a vertex and its neighbours, or --format matrix", c.file, len(free), advice(free))
	}
	var ok bool
	if r.source, r.target, ok = c.guessEnds(free); !ok {
		return r, fault.Inputf("cannot tell which columns of %s are source and target (%s); pick them with --columns SRC,DST[,WEIGHT]", c.file, c.listed())
	}
	if !c.sink.Unweighted {
		r.weight, err = c.guessWeight(without(free, r.source, r.target), without(c.keys, r.source, r.target))
	}
	return r, err
}

// withoutIndex drops the index that pandas and R write beside a table, unless it holds the ends.
func (c *chooser) withoutIndex(columns []*column) []*column {
	if c.Names == nil || len(columns) < 3 {
		return columns
	}
	index := filter(columns, func(column *column) bool {
		name := column.name
		return name == "" && column.place == 0 || name == "index" || name == "Unnamed: 0" || strings.HasPrefix(name, "__index_level_")
	})
	rest := without(columns, index...)
	if len(index) == 0 || index[0].countsUp(1) && len(index) == 1 && rest[0].name != "" {
		return rest
	}
	others := filter(without(rest, mentioning(rest, slices.Concat(weightWords, measureWords[1:]))...), func(column *column) bool { return column.name != "" })
	if len(others) < 2 && len(c.keys) == 0 || len(index) == 2 && sharesVertices(index[0], index[1]) && pairIn(rest) == nil && mentioning(rest, SourceWords) == nil {
		return columns
	}
	return rest
}

// advice returns what the rows of a wide table without a header suggest for --columns.
func advice(free []*column) string {
	switch {
	case free[0].countsUp(2) && !free[1].countsUp(2):
		return " (--columns 2,3,4 if the first only numbers the rows)"
	case isTriple(free[0], free[1], free[2]):
		return " (--columns 1,3 if the second is a relation)"
	}
	return ""
}
