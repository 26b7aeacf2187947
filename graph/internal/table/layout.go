package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// A Row is a row of a table. Its columns are numbered as in the [Schema].
type Row interface {
	// ID returns a cell that passes [format.CheckID], or an error that names the row.
	ID(column int) ([]byte, error)
	// Number returns a cell as a number, or an error that names the row.
	Number(column int) (float64, error)
	// Text returns a cell of any type as text, which is empty for a null.
	Text(column int) []byte
	Errorf(format string, args ...any) error
}

// A Layout turns the rows of a table into edges.
type Layout struct {
	// Places beyond the schema's are those of the keys of folders.
	Source, Target, Weight int

	direction
	names []string
	width int
	sink  *format.Sink
	keys  []string   // the names of the keys, of which the unused are empty
	keyed []keyedRow // one for each writer, if any key is used
}

// Choose follows --columns, or else the names and the content, and tells the sink what it chose.
func Choose(in *format.Input, sink *format.Sink, s Schema) (l *Layout, err error) {
	c := newChooser(in, sink, s)
	var r roles
	if len(sink.Columns) > 0 {
		r, err = c.resolve(sink.Columns)
	} else {
		r, err = c.guess()
	}
	if err != nil {
		return nil, err
	}
	l = &Layout{Source: r.source.place, Target: r.target.place, Weight: None, direction: c.findDirection(r), names: s.Names, width: len(c.stored), sink: sink}
	about := &sink.Layout
	about.Header, about.Columns = s.Names != nil, []string{r.source.String(), r.target.String()}
	about.SaysDirection = about.SaysDirection || l.directed != None || l.cost != None
	if sink.Weighted = r.weight != nil && !sink.Unweighted; sink.Weighted {
		l.Weight, about.Columns = r.weight.place, append(about.Columns, r.weight.String())
	}
	switch {
	case !sink.Bipartite || sink.HasSides():
	case s.Names == nil:
		err = sink.SetSides("source", "target")
	default:
		err = sink.SetSides(r.source.String(), r.target.String())
	}
	c.checkIDSpaces(r)
	for _, key := range c.keys {
		l.keys = append(l.keys, text.Pick(slices.Contains(l.places(), key.place), key.name, ""))
	}
	return l, cmp.Or(err, l.setKeys(in))
}

// NextPart prepares for a later part of the table, with columns of these names.
func (l *Layout) NextPart(in *format.Input, names []string) error {
	if !slices.Equal(names, l.names) {
		return fault.Inputf("the columns of %s differ from those of the parts before it", in.Name)
	}
	return l.setKeys(in)
}

func (l *Layout) places() []int {
	places := []int{l.Source, l.Target, l.Weight, l.kind, l.directed, l.reverse}
	if l.cost != l.Weight {
		places = append(places, l.cost)
	}
	if l.doubt != nil && l.doubt.column.place != l.kind {
		places = append(places, l.doubt.column.place)
	}
	return slices.DeleteFunc(places, func(place int) bool { return place == None })
}

// Wanted returns the columns of the schema that Add reads.
func (l *Layout) Wanted() []int {
	return slices.DeleteFunc(l.places(), func(place int) bool { return place >= l.width })
}

// Plain reports whether every row is one edge from its first column to its
// second, with any weight in its third.
func (l *Layout) Plain() bool {
	return l.keyed == nil && (slices.Equal(l.places(), []int{0, 1}) || slices.Equal(l.places(), []int{0, 1, 2}) && l.Weight == 2)
}

// Add adds the edge of a row. It is safe for concurrent use.
func (l *Layout) Add(w *format.Writer, row Row) error { return l.AddWeighing(w, row, 1) }

// AddWeighing is Add with the weight to use if no column gives one.
func (l *Layout) AddWeighing(w *format.Writer, row Row, weight float64) error {
	if l.keyed != nil {
		l.keyed[w.Index].Row = row
		row = &l.keyed[w.Index]
	}
	from, err := row.ID(l.Source)
	if err != nil {
		return err
	}
	to, err := row.ID(l.Target)
	if err != nil {
		return err
	}
	if l.cost != None {
		return l.addByCosts(w, row, from, to)
	}
	if l.Weight != None {
		if weight, err = l.weightIn(row, l.Weight); err != nil {
			return err
		}
	}
	twoWay := l.kind != None && says(row.Text(l.kind), twoWayWords)
	if l.directed != None {
		cell := row.Text(l.directed)
		if twoWay = says(cell, noWords); !twoWay && len(cell) > 0 && !says(cell, yesWords) {
			return row.Errorf("the column directed must be true or false, not %s; --undirected ignores it", text.Quote(cell))
		}
	}
	if l.doubt != nil {
		l.doubt.see(w, from, to, row.Text(l.doubt.column.place))
	}
	if twoWay {
		w.TwoWay(from, to, weight)
	} else {
		w.Edge(from, to, weight)
	}
	return w.Err()
}

func (l *Layout) weightIn(row Row, column int) (float64, error) {
	weight, err := row.Number(column)
	if err != nil {
		return 0, fault.Inputf("%w; --unweighted ignores weights", err)
	}
	if flaw := l.sink.WeightFlaw(weight); flaw != "" {
		return 0, row.Errorf("the weight %s is %s; --unweighted ignores weights", text.Quote(row.Text(column)), flaw)
	}
	return weight, nil
}

// addByCosts adds each way of a row whose cost is neither negative nor infinite. An empty reverse cost is no way back.
func (l *Layout) addByCosts(w *format.Writer, row Row, from, to []byte) error {
	var open [2]bool
	weights := [2]float64{1, 1}
	for way, column := range [2]int{l.cost, l.reverse} {
		if way == 1 && len(row.Text(column)) == 0 {
			continue
		}
		cost, err := row.Number(column)
		if open[way] = !(cost < 0) && !math.IsInf(cost, 1); err == nil && open[way] && l.Weight != None {
			if l.Weight != l.cost {
				column = l.Weight
			}
			weights[way], err = l.weightIn(row, column)
		}
		if err != nil {
			return err
		}
	}
	if open[0] && open[1] && weights[0] == weights[1] {
		w.TwoWay(from, to, weights[0])
		return w.Err()
	}
	if open[0] {
		w.Edge(from, to, weights[0])
	}
	if open[1] {
		w.Reverse(from, to, weights[1])
	} else if !open[0] {
		w.Vertex(w.Sided(0, from))
		w.Vertex(w.Sided(1, to))
	}
	return w.Err()
}
