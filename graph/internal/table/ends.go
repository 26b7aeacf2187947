package table

import (
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
)

// Ends are looked for among so many columns, and coincidence is ruled out by so many rows.
const (
	mostCandidates = 16
	tellingRows    = 8
)

// guessEnds picks the source and the target.
func (c *chooser) guessEnds(free []*column) (source, target *column, ok bool) {
	ends := c.candidates(free)
	sources, targets := mentioning(ends, SourceWords), mentioning(ends, TargetWords)
	switch {
	case len(ends) < 2:
		return nil, nil, false
	case len(sources) > 1 || len(targets) > 1:
		return plainestPair(sources, targets)
	case len(sources) == 1 && len(targets) == 1:
		return sources[0], targets[0], sources[0] != targets[0]
	}
	if len(ends) > 2 && (c.Names != nil || !c.sink.Ratings) {
		ends = c.narrow(ends[:min(len(ends), mostCandidates)])
	}
	user := []string{"user"}
	switch {
	case len(ends) > 2 && strings.EqualFold(ends[0].name, "id"): // of the edge, or of its source?
		return nil, nil, false
	case slices.Contains(sources, ends[1]) || slices.Contains(targets, ends[0]):
		return ends[1], ends[0], len(ends) == 2
	case c.sink.Ratings && Mentions(ends[1].name, user) && !Mentions(ends[0].name, user):
		return ends[1], ends[0], true
	}
	if a, b := ends[0].name, ends[1].name; twinEnds(b, a) && !Twins(a, b) && !Mentions(a, []string{"child"}) && !c.sink.Undirected {
		c.sink.Warnf("Edges of %s were read from column %s to column %s, as they stand; --columns %[3]s,%[2]s reads them as they are named.", c.file, a, b)
	}
	return ends[0], ends[1], len(without(append(sources, targets...), ends[0], ends[1])) == 0
}

// candidates returns the columns that may be ends. A name such as start_date is
// none, and the keys of folders count only if the file lacks an end.
func (c *chooser) candidates(free []*column) []*column {
	plausible := func(columns []*column) []*column {
		return without(columns, slices.Concat(mentioning(columns, slices.Concat(weightWords, measureWords)), mentioning(columns, timeWords))...)
	}
	ends, keys := plausible(free), plausible(c.keys)
	if others := filter(ends, func(column *column) bool { return !column.setsDirection() }); len(others) >= 2 {
		ends = others
	}
	if len(ends) < 2 && (len(free) < 2 || len(mentioning(keys, slices.Concat(SourceWords, TargetWords, endWords))) > 0) {
		ends = slices.Concat(keys, ends)
	} else if hasSource := mentioning(ends, SourceWords) != nil; hasSource != (mentioning(ends, TargetWords) != nil) {
		ends = slices.Concat(ends, mentioning(keys, map[bool][]string{false: SourceWords, true: TargetWords}[hasSource]))
	}
	if len(ends) < 2 && mentioning(free, weightWords) == nil {
		return free
	}
	return ends
}

// plainestPair picks from_node_id and to_node_id among from_name, from_lat, to_name and the like.
func plainestPair(sources, targets []*column) (source, target *column, ok bool) {
	holdsID := func(role []string) func(*column) bool {
		return func(c *column) bool {
			return (NamesKey(c.name) || Mentions(c.name, []string{"node", "vertex"})) &&
				!slices.ContainsFunc(Words(c.name), func(word string) bool { return !Mentions(word, slices.Concat(role, kindWords, keyWords)) })
		}
	}
	sources, targets = filter(sources, holdsID(SourceWords)), filter(targets, holdsID(TargetWords))
	if len(sources) != 1 || len(targets) != 1 || sources[0] == targets[0] {
		return nil, nil, false
	}
	return sources[0], targets[0], true
}

// narrow returns the two of three or more candidates that are the ends, or all
// of them if nothing speaks clearly against the first two.
func (c *chooser) narrow(ends []*column) []*column {
	for _, rule := range []func([]*column) []*column{namedPair, c.afterRowKey, c.afterRowNumber, c.aroundRelation, c.laterPair} {
		if pair := rule(ends); pair != nil {
			c.explained = without(ends[:max(slices.Index(ends, pair[0]), slices.Index(ends, pair[1]))], pair...)
			return pair
		}
	}
	return ends
}

// namedPair returns the head and the tail of triples wherever they stand, or else first columns that are twins.
func namedPair(ends []*column) []*column {
	for _, names := range [][2]string{{"head", "tail"}, {"subject", "object"}} {
		if head, tail := named(ends, names[0]), named(ends, names[1]); head != nil && tail != nil && mentioning(ends, relationWords) != nil {
			return []*column{head, tail}
		}
	}
	if Twins(ends[0].name, ends[1].name) || twinEnds(ends[1].name, ends[0].name) {
		return ends[:2]
	}
	return nil
}

// afterRowKey returns the ends of a table whose first column is named as the key of its rows.
func (c *chooser) afterRowKey(ends []*column) []*column {
	key, rest := ends[0], ends[1:]
	ofEdge := namesEdgeKey(key.name)
	isKey := ofEdge && NamesKey(key.name) || (ofEdge || namesRowKey(key.name)) && key.unique()
	if !isKey || key.textual() && overlap(key, rest[0]) > 0 {
		return nil
	}
	pair := pairIn(rest)
	switch {
	case pair != nil:
	case ofEdge && len(rest) == 2 && rest[1].couldBeEnd(), slices.Equal(filter(rest, refersToVertices), rest[:2]):
		return rest[:2]
	case ofEdge:
		c.sink.Warnf("Column %s of %s looks like the id of an edge, but was read as its source, since no two others are clearly its ends; --columns SRC,DST[,WEIGHT] picks them.", key, c.file)
	}
	return pair
}

// afterRowNumber returns the ends of a table whose first column counts up, whatever its name.
func (c *chooser) afterRowNumber(ends []*column) []*column {
	number, rest := ends[0], ends[1:]
	if !number.countsUp(2) || Mentions(number.name, kindWords) || number.textual() && overlap(number, rest[0]) > 0 {
		return nil
	}
	switch pair := pairIn(rest); {
	case pair == nil || pair[0] != rest[0]:
	case Twins(pair[0].name, pair[1].name) || pair[0].textual():
		return pair
	// A tree's children count up too, beside their parents and some small weights.
	case number.countsUp(tellingRows) && !pair[0].unique() && pair[1] == rest[1] && loops(pair[0], pair[1]) == 0 && !Mentions(pair[1].name, ratingWords):
		c.sink.Warnf("Column %s of %s counts up like a row number, but was read as the source; --columns %s,%s reads the next two as the ends.", number, c.file, pair[0], pair[1])
	}
	return nil
}

// refersToVertices knows a column such as user or product_id. A parent is that of the row's own id.
func refersToVertices(c *column) bool {
	return (NamesKey(c.name) || Mentions(c.name, kindWords)) && !Mentions(c.name, []string{"parent"}) && c.couldBeEnd()
}

// pairIn returns the first two columns that pass the surest test that any two pass.
func pairIn(columns []*column) []*column {
	for _, test := range []func(a, b *column) bool{
		func(a, b *column) bool { return twinEnds(a.name, b.name) },
		func(a, b *column) bool {
			return Twins(a.name, b.name) && a.couldBeEnd() && b.couldBeEnd() && (len(columns) == 2 || overlap(a, b) > 0)
		},
		func(a, b *column) bool {
			return sharesVertices(a, b) && (a == columns[0] || len(a.distinct()) >= tellingRows)
		},
	} {
		for i, a := range columns {
			if b := first(columns[i+1:], func(b *column) bool { return test(a, b) }); b != nil {
				return []*column{a, b}
			}
		}
	}
	return nil
}

// aroundRelation returns the ends of triples.
func (c *chooser) aroundRelation(ends []*column) []*column {
	head, relation, tail := ends[0], ends[1], ends[2]
	if twin := first(ends[2:], func(other *column) bool { return twinEnds(head.name, other.name) || twinEnds(other.name, head.name) }); twin != nil {
		return []*column{head, twin}
	}
	switch {
	case Twins(head.name, tail.name) && (relation.textual() || len(relation.name) == 1) && tail.couldBeEnd(),
		namesRelation(relation.name) && tail.couldBeEnd() && (tail.textual() || !head.textual()) && !namesEdgeKey(head.name):
		return []*column{head, tail}
	case !isTriple(head, relation, tail):
	case Mentions(relation.name, classWords):
		return []*column{head, tail}
	case c.Names == nil && (tail.textual() || tail.padded() && len(tail.values) >= tellingRows):
		c.sink.Warnf("%s looks like triples, so its second column was ignored as a relation; --columns 1,3 confirms that, and --columns 1,2 reads it as the target.", c.file)
		return []*column{head, tail}
	case c.Names == nil || !Mentions(relation.name, kindWords):
		c.sink.Warnf("Column %s of %s was read as the target, but looks like a relation between the columns around it; --columns %s,%s reads those as the ends.", relation, c.file, head, tail)
	}
	return nil
}

// laterPair returns ends such as node1 and node2 that follow columns about the edge.
func (c *chooser) laterPair(ends []*column) []*column {
	pair := pairIn(ends[1:])
	if pair == nil || c.Names == nil || overlap(ends[0], ends[1]) > 0 && ends[0].textual() {
		return nil
	}
	isKind := func(c *column) bool { return Mentions(c.name, kindWords) }
	named, next, plainBefore := twinEnds(pair[0].name, pair[1].name), pair[0] == ends[1], first(ends[:slices.Index(ends, pair[0])], isKind) == nil
	sharesNames := pair[0].textual() && sharesVertices(pair[0], pair[1])
	switch {
	case plainBefore && named && (next || overlap(pair[0], pair[1]) > 0), plainBefore && next && sharesNames && Twins(pair[0].name, pair[1].name):
		return pair
	case named && (next || !isKind(ends[0]) || !isKind(ends[1])), plainBefore && next && sharesNames:
		c.sink.Warnf("Columns %s and %s of %s were read as source and target, but two others look like a pair; --columns %s,%s reads those.", ends[0], ends[1], c.file, pair[0], pair[1])
	}
	return nil
}

// checkIDSpaces warns of a Neo4j table whose ends are numbered apart, as in
// :START_ID(Person) and :END_ID(Post), if that makes one vertex of two.
func (c *chooser) checkIDSpaces(r roles) {
	_, from, _ := strings.Cut(r.source.name, ":START_ID")
	_, to, _ := strings.Cut(r.target.name, ":END_ID")
	if from == to || c.sink.HasSides() {
		return
	}
	c.sink.AfterBuild(func(g *format.Graph) {
		merged := overlap(r.source, r.target) > 0
		if _, directed := c.sink.Shape(); directed && g.Edges.Resident() != nil {
			b := g.Edges.Resident()
			merged = slices.ContainsFunc(b.Targets, func(target uint32) bool { return len(b.ArcsOf(target).Targets) > 0 })
		} else if r.source.numeric && r.target.numeric {
			merged = true // too likely to rule out
		}
		if merged {
			c.sink.Warnf("Columns %s and %s of %s are different id spaces, but an id in both was read as one vertex; --bipartite keeps them apart.", r.source, r.target, c.file)
		}
	})
}
