package table

import (
	"bytes"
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
	Source, Target, Weight int

	kind  int // Gephi's Type, which says whether a row is directed
	names []string
	sink  *format.Sink
}

// Choose follows --columns, or else the names and the content, and tells the sink what it chose.
func Choose(in *format.Input, sink *format.Sink, s Schema) (l *Layout, err error) {
	c := chooser{Schema: s, file: in.Name, sink: sink}
	if len(sink.Columns) > 0 {
		l, err = c.resolve(sink.Columns)
	} else {
		l, err = c.guess()
	}
	if err != nil {
		return nil, err
	}
	l.names, l.sink = s.Names, sink
	about := &sink.Layout
	about.Header, about.Columns = s.Names != nil, []string{s.label(l.Source), s.label(l.Target)}
	if l.kind = s.named("type"); sink.Undirected || slices.Contains([]int{l.Source, l.Target, l.Weight}, l.kind) {
		l.kind = None
	}
	if sink.Unweighted {
		l.Weight = None
	}
	if sink.Weighted = l.Weight != None; sink.Weighted {
		about.Columns = append(about.Columns, s.label(l.Weight))
	}
	switch {
	case !sink.Bipartite || sink.HasSides():
	case s.Names == nil:
		err = sink.SetSides("source", "target")
	default:
		err = sink.SetSides(s.label(l.Source), s.label(l.Target))
	}
	return l, err
}

// NextPart prepares for a later part of the table, with columns of these names.
func (l *Layout) NextPart(in *format.Input, names []string) error {
	if !slices.Equal(names, l.names) {
		return fault.Inputf("the columns of %s differ from those of the parts before it", in.Name)
	}
	return nil
}

// Wanted returns the columns that Add reads: source, target and any others.
func (l *Layout) Wanted() []int {
	return slices.DeleteFunc([]int{l.Source, l.Target, l.Weight, l.kind}, func(column int) bool { return column == None })
}

// Plain reports whether every row is one edge from its first column to its second.
func (l *Layout) Plain() bool { return l.Source == 0 && l.Target == 1 && l.kind == None }

// Add adds the edge of a row. It is safe for concurrent use.
func (l *Layout) Add(w *format.Writer, row Row) error { return l.AddWeighing(w, row, 1) }

// AddWeighing is Add with the weight to use if no column gives one.
func (l *Layout) AddWeighing(w *format.Writer, row Row, weight float64) error {
	from, err := row.ID(l.Source)
	if err != nil {
		return err
	}
	to, err := row.ID(l.Target)
	if err != nil {
		return err
	}
	if l.Weight != None {
		if weight, err = row.Number(l.Weight); err != nil {
			return fault.Inputf("%w; --unweighted ignores weights", err)
		}
		if flaw := l.sink.WeightFlaw(weight); flaw != "" {
			return row.Errorf("the weight %s is %s; --unweighted ignores weights", text.Quote(row.Text(l.Weight)), flaw)
		}
	}
	if l.kind != None && saysTwoWay(row.Text(l.kind)) {
		w.TwoWay(from, to, weight)
	} else {
		w.Edge(from, to, weight)
	}
	return w.Err()
}

func saysTwoWay(kind []byte) bool {
	return bytes.EqualFold(kind, []byte("undirected")) || bytes.EqualFold(kind, []byte("mutual"))
}
