package matrix

import (
	"slices"

	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
)

func distinct(labels []string) bool {
	sorted := slices.Sorted(slices.Values(labels))
	return len(slices.Compact(sorted)) == len(labels) && !slices.Contains(labels, "")
}

// A Verdict says whether a table is a matrix.
type Verdict int

// The verdicts.
const (
	No Verdict = iota
	Maybe
	Yes
)

// Judge looks at the first rows of a table. whole says that there are no more.
func Judge(rows []text.Row, whole bool) Verdict {
	_, verdict := sample{rows, whole}.judge()
	return verdict
}

func (s sample) judge() (shape, Verdict) {
	if len(s.rows) < 2 || len(s.rows[0].Cells) < 2 {
		return shape{}, No
	}
	labeled, verdict := s.judgeLabeled()
	switch head := s.rows[0].Cells; {
	case verdict == Yes || len(head) < 3:
	case s.hasLabelsAbove():
		return shape{header: true, columns: head, width: len(head)}, Yes
	case s.isBareSquare(): // which may still be a short list of edges
		return shape{width: len(head)}, Maybe
	}
	return labeled, verdict
}

// hasLabelsAbove knows a square of numbers below a row of labels.
func (s sample) hasLabelsAbove() bool {
	head := s.rows[0].Cells
	wide := len(head) > 3
	if !s.couldBeSquare(len(s.rows)-1, len(head)) || !distinct(head) || slices.ContainsFunc(head, text.IsNumber) && (!wide || !table.CountsUp(head)) {
		return false
	}
	c, ok := count(s.rows[1:], 0, len(head))
	return ok && !table.NamesRoles(head) && (c.unmistakable() || wide && (c.square || c.binary()))
}

func (s sample) isBareSquare() bool {
	head := s.rows[0].Cells
	if !s.couldBeSquare(len(s.rows), len(head)) || head[0] == "" && table.CountsUp(head[1:]) { // as pandas heads an index
		return false
	}
	c, ok := count(s.rows, 0, len(head))
	return ok && (len(head) > 3 || c.unmistakable())
}

// A grid is a sample that is taken to have labels above and beside.
type grid struct {
	shape
	census
	head   []string
	labels []string // of the rows
	worded bool     // not all of those are numbers
}

func (s sample) judgeLabeled() (shape, Verdict) {
	g := grid{head: s.rows[0].Cells}
	g.shape, g.labels = s.labeledShape()
	if g.width < 2 || !distinct(g.labels) || !distinct(g.columns) || g.width < len(g.head) && text.IsNumber(g.head[0]) {
		return g.shape, No
	}
	var numeric bool
	g.census, numeric = count(s.rows[1:], 1, g.width)
	g.worded = slices.ContainsFunc(g.labels, table.IsWord)
	switch {
	case g.twoMode && numeric && len(g.labels) > 1:
		return g.shape, g.judgeTwoMode()
	case !g.twoMode && g.isOneMode(numeric):
		return g.shape, Yes
	}
	return g.shape, No
}

// isOneMode judges a grid whose rows are labeled as its columns are.
func (g grid) isOneMode(numeric bool) bool {
	rows, emptyCorner := len(g.labels), g.head[0] == ""
	if !g.worded {
		// A few numbered rows below numbered columns are also what pandas makes of a few edges.
		return numeric && (g.width > 3 || g.square || g.width == 3 && !emptyCorner)
	}
	// Words that match leave no doubt, and the reader will say where a value is faulty.
	mostlyNumeric := rows > 2 && g.cells == rows*g.width && 3*g.words <= g.cells
	return (numeric || mostlyNumeric) && (rows > 1 && !table.NamesRoles(g.head[:2]) || rows == g.width && (emptyCorner || g.square))
}

// judgeTwoMode judges a grid of numbers whose rows have other labels than its columns.
func (g grid) judgeTwoMode() Verdict {
	emptyCorner := g.head[0] == ""
	firstIsEdge := !emptyCorner && g.width < 4 && slices.ContainsFunc(g.columns, text.IsNumber) && !table.CountsUp(g.columns)
	switch {
	case firstIsEdge || table.NamesRoles(g.columns) || table.NamesEnds(g.head[:2]):
		return No
	case g.width == 2 && g.worded && emptyCorner && g.binary(), g.width > 2 && g.valuesAreNoEnds():
		return Yes
	case g.worded && emptyCorner, g.width > 2 && !text.IsNumber(g.head[1]) && (g.worded || g.sparse() && g.width > 4):
		return Maybe
	}
	return No
}

// valuesAreNoEnds rules out that the first columns hold ends, which are seldom zero and never empty.
func (g grid) valuesAreNoEnds() bool {
	rows, emptyCorner := len(g.labels), g.head[0] == ""
	gaps := func(column int) bool { return g.absentIn[column] >= 2 || 4*g.absentIn[column] >= rows }
	return g.binary() && (g.worded || !emptyCorner || rows > 2) ||
		g.sparse() && gaps(0) && (g.worded || g.width > 3 && gaps(1)) ||
		g.worded && emptyCorner && !table.CountsUp(g.labels) && (g.sparse() || g.width > 4)
}
