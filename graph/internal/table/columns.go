// Package table finds the meaning of a table's columns from their names and
// their first rows, and turns its rows into edges. It serves text and typed
// tables alike.
package table

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

// None stands for a column that a table lacks.
const None = -1

// Words that give away what a column holds.
var (
	SourceWords = []string{"source", "src", "from", "origin", "start"}
	TargetWords = []string{"target", "dst", "dest", "destination", "to", "tgt", "trg", "end"}
	// endWords name an end of an edge without saying which.
	endWords = []string{
		"node", "vertex", "id", "head", "tail", "user", "item", "parent", "child", "gene", "protein",
		"name", "person", "friend", "follower", "followee", "author", "actor", "movie", "film", "page", "subject", "object",
	}
	weightWords = []string{"weight", "weights", "wt", "wgt"}
	// measureWords name a weight if no column has one of weightWords.
	measureWords = []string{"w", "cost", "distance", "dist", "length", "rating"}
	timeWords    = []string{"time", "timestamp", "ts", "date", "year", "epoch"}
)

// Words splits a column's name at spaces, punctuation, digits and capitals.
func Words(name string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range name {
		if unicode.IsLower(previous) && unicode.IsUpper(r) {
			spaced = append(spaced, ' ')
		}
		spaced, previous = append(spaced, unicode.ToLower(r)), r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) })
}

// Mentions reports whether a column's name holds one of the words.
func Mentions(name string, words []string) bool {
	return slices.ContainsFunc(Words(name), func(word string) bool {
		for _, ending := range []string{"id", "node", "vertex"} { // as in FROMNODEID
			if stem := strings.TrimSuffix(word, ending); stem != "" {
				word = stem
			}
		}
		return slices.Contains(words, word)
	})
}

// NamedLikeWeight returns the places of the names that speak most clearly of a weight.
func NamedLikeWeight(names []string) []int {
	s, all := Schema{Names: names}, make([]int, len(names))
	for i := range all {
		all[i] = i
	}
	if named := s.mentioning(all, weightWords); named != nil {
		return named
	}
	return s.mentioning(all, measureWords)
}

// A Schema is what is known of a table's columns.
type Schema struct {
	Names   []string // nil without a header
	Numeric []bool   // one for each column
	// Sample holds the first rows as text, as evidence of what the columns mean.
	Sample []text.Row
	// Leading are columns that the file's maker saw first, wherever they are stored, such as a pandas index.
	Leading []int
}

// A chooser picks the columns of one table.
type chooser struct {
	Schema
	file string
	sink *format.Sink
}

// label returns what --columns would call a column.
func (s Schema) label(column int) string {
	if column < len(s.Names) && s.Names[column] != "" {
		return s.Names[column]
	}
	return strconv.Itoa(column + 1)
}

func (s Schema) listed() string {
	if s.Names == nil {
		return "there is no header"
	}
	const mostListed = 20
	return "the header has " + text.Quote(strings.Join(s.Names[:min(len(s.Names), mostListed)], ", "))
}

// named returns the column with this name, in any case unless that is ambiguous.
func (s Schema) named(name string) int {
	if column := slices.Index(s.Names, name); column != None {
		return column
	}
	return slices.IndexFunc(s.Names, func(have string) bool { return strings.EqualFold(have, name) })
}

// mentioning returns the columns, of those offered, that are called one of the
// words, or else those whose name holds one.
func (s Schema) mentioning(offered []int, words []string) []int {
	var exact, partial []int
	for _, column := range offered {
		if column >= len(s.Names) {
			break
		}
		if name := s.Names[column]; slices.Contains(words, strings.ToLower(name)) {
			exact = append(exact, column)
		} else if Mentions(name, words) {
			partial = append(partial, column)
		}
	}
	if exact != nil {
		return exact
	}
	return partial
}

func (s chooser) resolve(wanted []string) (*Layout, error) {
	found := []int{None, None, None}
	for i, name := range wanted {
		column := s.named(name)
		if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(s.Numeric) {
			column = position - 1
		}
		if column == None {
			return nil, fault.Inputf("--columns: %s has no column %q; it has %d, and %s", s.file, name, len(s.Numeric), s.listed())
		}
		if slices.Contains(found, column) {
			return nil, fault.Inputf("--columns picks column %s twice", s.label(column))
		}
		found[i] = column
	}
	return &Layout{Source: found[0], Target: found[1], Weight: found[2]}, nil
}

func (s chooser) guess() (*Layout, error) {
	var free []int
	for column := range s.Numeric {
		if !s.isRowNumber(column) {
			free = append(free, column)
		}
	}
	free = slices.Concat(slices.DeleteFunc(slices.Clone(s.Leading), func(column int) bool { return !slices.Contains(free, column) }),
		slices.DeleteFunc(free, func(column int) bool { return slices.Contains(s.Leading, column) }))
	if s.Names == nil && len(free) > 3 {
		return nil, fault.Inputf("%s has %d columns and no header; say which to read with --columns SRC,DST[,WEIGHT], or give --format adjacency if a line lists a vertex and its neighbours", s.file, len(free))
	}
	c, ok := s.guessEnds(free)
	if !ok {
		return nil, fault.Inputf("cannot tell which columns of %s are source and target (%s); pick them with --columns SRC,DST[,WEIGHT]", s.file, s.listed())
	}
	rest := slices.DeleteFunc(free, func(column int) bool { return column == c.Source || column == c.Target })
	var err error
	if c.Weight = None; !s.sink.Unweighted {
		c.Weight, err = s.guessWeight(rest)
	}
	return &c, err
}

// isRowNumber knows the index that pandas and R write beside a table.
func (s Schema) isRowNumber(column int) bool {
	if column >= len(s.Names) || len(s.Numeric) < 3 {
		return false
	}
	name := s.Names[column]
	return name == "" && column == 0 || name == "index" || name == "Unnamed: 0" || strings.HasPrefix(name, "__index_level_")
}

func (s Schema) guessEnds(free []int) (c Layout, ok bool) {
	// A name such as start_date is no end of an edge.
	weights, times := s.mentioning(free, slices.Concat(weightWords, measureWords)), s.mentioning(free, timeWords)
	ends := slices.DeleteFunc(slices.Clone(free), func(column int) bool {
		return slices.Contains(weights, column) || slices.Contains(times, column)
	})
	if len(ends) < 2 && s.mentioning(free, weightWords) == nil {
		ends = free
	}
	sources, targets := s.mentioning(ends, SourceWords), s.mentioning(ends, TargetWords)
	switch {
	case len(ends) < 2 || len(sources) > 1 || len(targets) > 1:
		return c, false
	case len(sources) == 1 && len(targets) == 1:
		return Layout{Source: sources[0], Target: targets[0]}, sources[0] != targets[0]
	case len(ends) > 2 && s.named("id") == ends[0]: // of the edge, or of its source?
		return c, false
	case slices.Contains(sources, ends[1]) || slices.Contains(targets, ends[0]):
		return Layout{Source: ends[1], Target: ends[0]}, len(ends) == 2
	}
	return Layout{Source: ends[0], Target: ends[1]}, !slices.ContainsFunc(append(sources, targets...), func(column int) bool { return column > ends[1] })
}

func (s chooser) guessWeight(rest []int) (int, error) {
	numeric := slices.DeleteFunc(slices.Clone(rest), func(column int) bool { return !s.Numeric[column] })
	named := s.mentioning(rest, weightWords)
	if named == nil {
		named = s.mentioning(numeric, measureWords)
	}
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return None, fault.Inputf("%s has several columns that could be the weight (%s, %s); pick one with --columns SRC,DST,WEIGHT, or give --unweighted", s.file, s.label(named[0]), s.label(named[1]))
	case len(rest) == 1 && len(numeric) == 1:
		s.sink.AfterBuild(func(g *format.Graph) { s.checkTimestamps(g, s.label(rest[0])) })
		return rest[0], nil
	case len(numeric) > 0:
		s.sink.Warnf("No column of %s is named like a weight, so its edges are unweighted; --columns SRC,DST,WEIGHT picks one, such as %s.", s.file, s.label(numeric[0]))
	case len(rest) == 1 && s.Names == nil:
		s.sink.Warnf("The third column of %s is not numeric and was ignored; --columns 1,2 confirms that, and --columns 1,3 reads it as the target.", s.file)
	}
	return None, nil
}

// checkTimestamps looks at weights that were taken only for standing third.
func (s chooser) checkTimestamps(g *format.Graph, column string) {
	const from1990, to2040 = 6.3e8, 2.2e9 // in Unix seconds
	suspect := Mentions(column, timeWords)
	for _, unit := range []float64{1, 1e3, 1e6, 1e9} {
		suspect = suspect || g.MinWeight >= from1990*unit && g.MaxWeight <= to2040*unit
	}
	if suspect {
		s.sink.Warnf("Column %s of %s looks like timestamps, but was read as weights; --unweighted ignores it.", column, s.file)
	}
}

// Find returns the one column of a header that is named like this word, or None.
func Find(header []string, word string) int {
	all := make([]int, len(header))
	for i := range all {
		all[i] = i
	}
	if found := (Schema{Names: header}).mentioning(all, []string{word}); len(found) == 1 {
		return found[0]
	}
	return None
}
