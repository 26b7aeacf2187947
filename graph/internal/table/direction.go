package table

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
)

// What cells say, in lower case.
var (
	yesWords    = []string{"1", "1.0", "true", "t", "yes", "y", "directed"}
	noWords     = []string{"0", "0.0", "false", "f", "no", "n", "undirected"}
	twoWayWords = []string{"undirected", "mutual"}
	// bothWords may also mean that an edge runs both ways.
	bothWords    = []string{"undirected", "bidirectional", "both", "two-way", "twoway", "two_way", "<->", "<=>"}
	forwardWords = slices.Concat(yesWords, []string{"forward", "ft", "ab", "->", "out", "one-way", "oneway", "one_way", "unidirectional"})
	// bearingWords are directions, but not of an edge.
	bearingWords = strings.Fields("n s e w ne nw se sw nb sb eb wb north south east west northbound southbound eastbound westbound up down left right + - positive negative")
)

func says(cell []byte, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(cell) && strings.EqualFold(word, string(cell)) })
}

// onlySays reports whether each value of the sample is empty or one of the words.
func (c *column) onlySays(words []string) bool {
	return c.count(func(value string) bool { return value != "" && !says([]byte(value), words) }) == 0
}

// plainName returns the name without its punctuation, and without an "is" or a type: is_two_way:boolean is twoway.
func (c *column) plainName() string {
	name, _, _ := strings.Cut(c.name, ":")
	return strings.TrimPrefix(strings.Join(Words(name), ""), "is")
}

// forwardValues returns the values by which a column named like a direction says
// that a row runs from source to target only; nil for any other column.
func (c *column) forwardValues() []string {
	switch name := c.plainName(); {
	case slices.Contains([]string{"undirected", "bidirectional", "bidir", "twoway", "bothways", "mutual", "reciprocal", "symmetric"}, name):
		return noWords[:len(noWords)-1]
	case slices.Contains([]string{"directed", "directional", "oneway", "dir", "dirflag"}, name) || strings.HasSuffix(name, "direction"):
		return forwardWords
	}
	return nil
}

// setsDirection reports whether a column is named like a direction, and has as few values.
func (c *column) setsDirection() bool {
	const mostValues = 5
	return c.forwardValues() != nil && len(c.distinct()) <= mostValues
}

// reverseOf returns the column that holds the cost of the way back, as pgRouting's reverse_cost does.
func reverseOf(cost *column, columns []*column) *column {
	name := cost.plainName()
	if !Mentions(cost.name, slices.Concat(weightWords, measureWords)) {
		return nil
	}
	return first(columns, func(c *column) bool {
		return slices.Contains([]string{"reverse" + name, "rev" + name, "r" + name, name + "reverse"}, c.plainName())
	})
}

// A direction holds the places of the columns that say which way a row runs.
type direction struct {
	kind          int // Gephi's Type
	directed      int // as in GMNS
	cost, reverse int // as in pgRouting, where a negative one closes its way
	doubt         *doubt
}

func (c *chooser) findDirection(r roles) direction {
	d := direction{kind: None, directed: None, cost: None, reverse: None}
	rest := without(c.all(), r.source, r.target)
	for _, cost := range slices.Concat([]*column{r.weight}, rest) {
		if cost != nil && cost.numeric && reverseOf(cost, rest) != nil {
			d.cost, d.reverse = cost.place, reverseOf(cost, rest).place
			return d
		}
	}
	if rest = without(rest, r.weight); c.sink.Undirected {
		return d
	}
	if directed := first(rest, func(c *column) bool {
		return c.plainName() == "directed" && c.onlySays(slices.Concat(yesWords, noWords))
	}); directed != nil {
		d.directed = directed.place
		return d
	}
	if kind := named(rest, "type"); kind != nil {
		if d.kind = kind.place; kind.count(func(value string) bool { return says([]byte(value), append(twoWayWords[:2:2], "directed")) }) > 0 {
			return d
		}
	}
	d.doubt = c.findDoubt(rest)
	return d
}

// A doubt watches a column that looks as if it set the direction, in a way that is no standard.
type doubt struct {
	column *column
	// doubtful reports whether a cell might mean anything but source to target.
	doubtful func(cell []byte) bool

	full atomic.Bool
	mu   sync.Mutex
	rows [][3]string // source, target and cell of the first doubtful ones
}

func (c *chooser) findDoubt(rest []*column) (d *doubt) {
	saysBoth := func(cell []byte) bool { return says(cell, bothWords) }
	if named := first(rest, func(c *column) bool {
		return c.setsDirection() && (!c.onlySays(bearingWords) || len(c.distinct()) == 0 || c.plainName() == "oneway")
	}); named != nil {
		forward := named.forwardValues()
		d = &doubt{column: named, doubtful: func(cell []byte) bool { return len(cell) > 0 && !says(cell, forward) }}
	} else if telling := first(rest, func(c *column) bool {
		return len(c.distinct()) <= 3 && c.count(func(value string) bool { return saysBoth([]byte(value)) && value != "both" }) > 0
	}); telling != nil {
		d = &doubt{column: telling, doubtful: saysBoth}
	} else {
		return nil
	}
	c.sink.AfterBuild(func(g *format.Graph) { d.check(g, c.file, c.sink) })
	return d
}

func (d *doubt) see(w *format.Writer, from, to, cell []byte) {
	const mostKept = 256
	if d.full.Load() || !d.doubtful(cell) {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.rows = append(d.rows, [3]string{string(w.Sided(0, from)), string(w.Sided(1, to)), text.Quote(cell)})
	d.full.Store(len(d.rows) >= mostKept)
}

// check warns unless the doubtful rows are listed both ways anyhow, as OSMnx lists a street that is not one-way.
func (d *doubt) check(g *format.Graph, file string, sink *format.Sink) {
	reader, err := g.Edges.NewReader(nil)
	hasArc := func(from, to string) bool {
		source, _ := g.IDs.Find([]byte(from))
		target, _ := g.IDs.Find([]byte(to))
		block, err := reader.Read(g.Edges.BlockOf(source))
		return err == nil && slices.Contains(block.ArcsOf(source).Targets, target)
	}
	for _, row := range d.rows {
		if err != nil || !hasArc(row[0], row[1]) || !hasArc(row[1], row[0]) {
			sink.Warnf("Column %s of %s looks like it sets the direction of an edge, but was ignored: the row from %s to %s, where it is %s, runs one way. --undirected follows every edge both ways; a column named directed, with true or false, sets it for each.", d.column, file, row[0], row[1], row[2])
			return
		}
	}
}
