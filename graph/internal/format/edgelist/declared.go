package edgelist

import (
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

// declarations are what the comments of a SNAP or KONECT edge list say.
type declarations struct {
	line  int // that gives the count; 0 if none does
	edges int64

	konect, unweighted bool
}

var konectWeights = []string{"unweighted", "positive", "posweighted", "signed", "multisigned", "weighted", "multiweighted", "multiposweighted", "dynamic"}

func (r *reader) readDeclarations(in *format.Input) (d declarations, err error) {
	undirected := false
	for i, comment := range in.Comments {
		words := strings.Fields(strings.ToLower(strings.TrimLeft(comment.Text, "#%")))
		switch {
		case len(words) == 2 && comment.Text[0] == '%' && slices.Contains([]string{"sym", "asym", "bip"}, words[0]) && slices.Contains(konectWeights, words[1]):
			if err := r.declareKONECT(in, i, words[0], words[1], &d); err != nil {
				return d, err
			}
		case len(words) >= 2 && words[0] == "undirected" && strings.TrimSuffix(words[1], ":") == "graph":
			undirected = true
		case len(words) >= 2 && words[0] == "directed":
			r.sink.Layout.SaysDirection = true
		case len(words) == 4 && words[0] == "nodes:" && words[2] == "edges:":
			if counts, ok := format.Counts(words[3:]); ok {
				d.line, d.edges = comment.Line, counts[0]
			}
		}
	}
	if undirected && d.line > 0 {
		r.sink.Direction = format.Undirected
	}
	return d, nil
}

// declareKONECT reads a comment such as "% sym unweighted", and the counts in the next.
func (r *reader) declareKONECT(in *format.Input, comment int, structure, weights string, d *declarations) error {
	if weights == "dynamic" && len(r.sink.Columns) == 0 {
		return in.Errorf(in.Comments[comment].Line, "the rows of a dynamic network add and remove edges; --columns 1,2 reads each as an edge")
	}
	d.konect, d.unweighted = true, weights == "unweighted"
	// In a "positive" network, a row may stand for several of the edges that are counted.
	if next := comment + 1; next < len(in.Comments) && weights != "positive" {
		if counts, ok := format.Counts(strings.Fields(in.Comments[next].Text[1:])); ok && len(counts) == 3 {
			d.line, d.edges = in.Comments[next].Line, counts[0]
		}
	}
	if r.sink.Layout.SaysDirection = true; structure != "asym" {
		r.sink.Direction = format.Undirected
	}
	if structure == "bip" {
		return r.sink.SetSides("source", "target")
	}
	return nil
}

// columns returns the columns of a KONECT file, whose fourth is a time.
func (d declarations) columns(width int) []string {
	if d.unweighted || width < 3 {
		return []string{"1", "2"}
	}
	return []string{"1", "2", "3"}
}

// checkCount compares the rows of a file with its comments, which may count an undirected edge once or twice.
func (r *reader) checkCount(in *format.Input, d declarations, rows int64) error {
	switch {
	case d.line == 0 || rows == d.edges || rows == 2*d.edges || 2*rows == d.edges && r.sink.Direction == format.Undirected:
	case rows < d.edges && in.Parts == 1:
		return fault.Inputf("%w, or else remove that line", in.CountError(d.line, d.edges, rows, "edges"))
	case rows > d.edges:
		r.sink.Warnf("Line %d of %s declares %d edges, but the file holds %d.", d.line, in.Name, d.edges, rows)
	}
	return nil
}
