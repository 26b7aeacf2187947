package graph

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

const none = -1

// Words that give away what a column holds.
var (
	sourceWords = []string{"source", "src", "from", "origin", "start"}
	targetWords = []string{"target", "dst", "dest", "destination", "to", "tgt", "trg", "end"}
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

// wordsOf splits a column's name at spaces, punctuation, digits and capitals.
func wordsOf(name string) []string {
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

func mentions(name string, words []string) bool {
	return slices.ContainsFunc(wordsOf(name), func(word string) bool {
		for _, ending := range []string{"id", "node", "vertex"} { // as in FROMNODEID
			if stem := strings.TrimSuffix(word, ending); stem != "" {
				word = stem
			}
		}
		return slices.Contains(words, word)
	})
}

// A schema is what is known of a table's columns.
type schema struct {
	file    string
	names   []string // nil without a header
	numeric []bool   // one for each column
}

// columns are the places of an edge's parts in a row.
type columns struct {
	source, target, weight int
	kind                   int // Gephi's Type, which says whether a row is directed
}

// label returns what --columns would call a column.
func (s schema) label(column int) string {
	if column < len(s.names) && s.names[column] != "" {
		return s.names[column]
	}
	return strconv.Itoa(column + 1)
}

func (s schema) listed() string {
	if s.names == nil {
		return "there is no header"
	}
	const mostListed = 20
	return "the header has " + text.Quote(strings.Join(s.names[:min(len(s.names), mostListed)], ", "))
}

// named returns the column with this name, in any case unless that is ambiguous.
func (s schema) named(name string) int {
	if column := slices.Index(s.names, name); column != none {
		return column
	}
	return slices.IndexFunc(s.names, func(have string) bool { return strings.EqualFold(have, name) })
}

// mentioning returns the columns, of those offered, that are called one of the
// words, or else those whose name holds one.
func (s schema) mentioning(offered []int, words []string) []int {
	var exact, partial []int
	for _, column := range offered {
		if column >= len(s.names) {
			break
		}
		if name := s.names[column]; slices.Contains(words, strings.ToLower(name)) {
			exact = append(exact, column)
		} else if mentions(name, words) {
			partial = append(partial, column)
		}
	}
	if exact != nil {
		return exact
	}
	return partial
}

// chooseColumns follows --columns, or else the names and the content.
func (l *loader) chooseColumns(s schema) (c columns, err error) {
	if len(l.Columns) > 0 {
		c, err = s.resolve(l.Columns)
	} else {
		c, err = l.guessColumns(s)
	}
	if err != nil {
		return c, err
	}
	about := &l.graph.about
	about.Header, about.Columns = s.names != nil, []string{s.label(c.source), s.label(c.target)}
	if l.weighted = c.weight != none; l.weighted && !l.Unweighted {
		about.Columns = append(about.Columns, s.label(c.weight))
	}
	if c.kind = s.named("type"); c.kind == c.source || c.kind == c.target || c.kind == c.weight {
		c.kind = none
	}
	switch {
	case !l.Bipartite || l.sides[0] != "":
	case s.names == nil:
		err = l.separate("source", "target")
	default:
		err = l.separate(s.label(c.source), s.label(c.target))
	}
	return c, err
}

func (s schema) resolve(wanted []string) (columns, error) {
	found := []int{none, none, none}
	for i, name := range wanted {
		column := s.named(name)
		if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(s.numeric) {
			column = position - 1
		}
		if column == none {
			return columns{}, fault.Inputf("--columns: %s has no column %q; it has %d, and %s", s.file, name, len(s.numeric), s.listed())
		}
		if slices.Contains(found, column) {
			return columns{}, fault.Inputf("--columns picks column %s twice", s.label(column))
		}
		found[i] = column
	}
	return columns{source: found[0], target: found[1], weight: found[2]}, nil
}

func (l *loader) guessColumns(s schema) (columns, error) {
	var free []int
	for column := range s.numeric {
		if !s.isRowNumber(column) {
			free = append(free, column)
		}
	}
	if s.names == nil && len(free) > 3 {
		return columns{}, fault.Inputf("%s has %d columns and no header; say which to read with --columns SRC,DST[,WEIGHT], or give --format adjacency if a line lists a vertex and its neighbours", s.file, len(free))
	}
	c, ok := s.guessEnds(free)
	if !ok {
		return c, fault.Inputf("cannot tell which columns of %s are source and target (%s); pick them with --columns SRC,DST[,WEIGHT]", s.file, s.listed())
	}
	rest := slices.DeleteFunc(free, func(column int) bool { return column == c.source || column == c.target })
	var err error
	if c.weight = none; !l.Unweighted {
		c.weight, err = l.guessWeight(s, rest)
	}
	return c, err
}

// isRowNumber knows the index that pandas and R write beside a table.
func (s schema) isRowNumber(column int) bool {
	if column >= len(s.names) || len(s.numeric) < 3 {
		return false
	}
	name := s.names[column]
	return name == "" && column == 0 || name == "index" || name == "Unnamed: 0" || strings.HasPrefix(name, "__index_level_")
}

func (s schema) guessEnds(free []int) (c columns, ok bool) {
	// A name such as start_date is no end of an edge.
	weights, times := s.mentioning(free, slices.Concat(weightWords, measureWords)), s.mentioning(free, timeWords)
	ends := slices.DeleteFunc(slices.Clone(free), func(column int) bool {
		return slices.Contains(weights, column) || slices.Contains(times, column)
	})
	if len(ends) < 2 && s.mentioning(free, weightWords) == nil {
		ends = free
	}
	sources, targets := s.mentioning(ends, sourceWords), s.mentioning(ends, targetWords)
	switch {
	case len(ends) < 2 || len(sources) > 1 || len(targets) > 1:
		return c, false
	case len(sources) == 1 && len(targets) == 1:
		return columns{source: sources[0], target: targets[0]}, sources[0] != targets[0]
	case len(ends) > 2 && s.named("id") == ends[0]: // of the edge, or of its source?
		return c, false
	case slices.Contains(sources, ends[1]) || slices.Contains(targets, ends[0]):
		return columns{source: ends[1], target: ends[0]}, len(ends) == 2
	}
	return columns{source: ends[0], target: ends[1]}, !slices.ContainsFunc(append(sources, targets...), func(column int) bool { return column > ends[1] })
}

func (l *loader) guessWeight(s schema, rest []int) (int, error) {
	numeric := slices.DeleteFunc(slices.Clone(rest), func(column int) bool { return !s.numeric[column] })
	named := s.mentioning(rest, weightWords)
	if named == nil {
		named = s.mentioning(numeric, measureWords)
	}
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return none, fault.Inputf("%s has several columns that could be the weight (%s, %s); pick one with --columns SRC,DST,WEIGHT, or give --unweighted", s.file, s.label(named[0]), s.label(named[1]))
	case len(rest) == 1 && len(numeric) == 1:
		l.checks = append(l.checks, func() { l.checkTimestamps(s.label(rest[0])) })
		return rest[0], nil
	case len(numeric) > 0:
		l.warnLater("No column of %s is named like a weight, so its edges are unweighted; --columns SRC,DST,WEIGHT picks one, such as %s.", s.file, s.label(numeric[0]))
	case len(rest) == 1 && s.names == nil:
		l.warnLater("The third column of %s is not numeric and was ignored; --columns 1,2 confirms that, and --columns 1,3 reads it as the target.", s.file)
	}
	return none, nil
}
