package table

import (
	"slices"
	"strings"
	"unicode"
)

// Words that give away what a column holds.
var (
	SourceWords = []string{"source", "src", "from", "origin", "start"}
	TargetWords = []string{"target", "dst", "dest", "destination", "to", "tgt", "trg", "end"}
	// kindWords name a kind of vertex, and endWords any end of an edge, without saying which.
	kindWords = []string{
		"node", "vertex", "head", "tail", "user", "item", "parent", "child", "gene", "protein",
		"person", "friend", "follower", "followee", "author", "actor", "movie", "film", "page", "subject", "object",
	}
	endWords = append([]string{"id", "name"}, kindWords...)

	weightWords = []string{"weight", "weights", "wt", "wgt"}
	// measureWords name a weight if no column has one of weightWords.
	measureWords = []string{"w", "cost", "distance", "dist", "length", "rating"}
	ratingWords  = []string{"ratings", "score", "stars", "count", "plays"}
	timeWords    = []string{"time", "timestamp", "ts", "date", "year", "epoch"}

	keyWords  = []string{"id", "key", "index", "idx", "no", "nr"}
	edgeWords = []string{"edge", "arc", "row", "eid", "fid", "gid", "suid", "objectid"}
	// linkWords may also name a kind of vertex, and count only in a name such as link_id.
	linkWords     = []string{"link", "segment", "road", "relationship"}
	relationWords = []string{"relation", "relationship", "rel", "predicate", "interaction"}
	classWords    = []string{"type", "label", "class", "category", "layer", "group", "relation"}

	// counterparts are what tells the names of an edge's two ends apart.
	counterparts = [][2]string{
		{"0", "1"}, {"1", "2"}, {"a", "b"}, {"i", "j"}, {"u", "v"}, {"f", "t"}, {"h", "t"}, {"s", "t"}, {"s", "o"}, {"o", "d"},
		{"head", "tail"}, {"tail", "head"}, {"subject", "object"}, {"parent", "child"}, {"left", "right"}, {"first", "second"},
	}
)

// tokens splits a column's name at spaces, punctuation and capitals, and between letters and digits.
func tokens(name string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range name {
		if unicode.IsLower(previous) && unicode.IsUpper(r) || unicode.IsDigit(previous) != unicode.IsDigit(r) {
			spaced = append(spaced, ' ')
		}
		spaced, previous = append(spaced, unicode.ToLower(r)), r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// Words returns the words of a column's name, in lower case.
func Words(name string) []string {
	return slices.DeleteFunc(tokens(name), func(token string) bool { return strings.ContainsFunc(token, unicode.IsDigit) })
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

// Twins reports whether two names differ only as those of an edge's ends do:
// team1 and team2, a_node and b_node, u and v.
func Twins(first, second string) bool {
	split := func(name string) []string {
		return tokens(strings.NewReplacer("node", " node", "NODE", " NODE").Replace(name))
	}
	a, b := split(first), split(second)
	differences := 0
	for i := 0; i < len(a) && len(a) == len(b); i++ {
		if a[i] == b[i] {
			continue
		}
		if differences++; !slices.Contains(counterparts, [2]string{a[i], b[i]}) {
			return false
		}
	}
	return differences == 1
}

// twinEnds reports whether two names are twins that can hardly be anything but ends.
func twinEnds(first, second string) bool {
	return Twins(first, second) && (Mentions(first, endWords) || strings.Contains(strings.ToLower(first), "node") || strings.EqualFold(first, "u"))
}

// NamesKey reports whether a name is like id, key or owner_id.
func NamesKey(name string) bool {
	words := Words(name)
	return len(words) > 0 && slices.Contains(keyWords, words[len(words)-1]) || slices.Equal(words, []string{"osmid"})
}

// namesRowKey reports whether a name is that of a key, and says of nothing else.
func namesRowKey(name string) bool { return name == "#" || len(Words(name)) == 1 && NamesKey(name) }

// namesEdgeKey reports whether a name is like edge, link_id or FID.
func namesEdgeKey(name string) bool {
	words := slices.DeleteFunc(Words(name), func(word string) bool { return slices.Contains(keyWords, word) })
	if len(words) != 1 {
		return false
	}
	stem, keyed := strings.CutSuffix(words[0], "id")
	return slices.Contains(edgeWords, words[0]) || slices.Contains(edgeWords, stem) || slices.Contains(linkWords, stem) && (keyed || NamesKey(name))
}

// namesRelation reports whether a name is like relation or interaction_type, and unlike interaction_partner.
func namesRelation(name string) bool {
	return Mentions(name, relationWords) &&
		!slices.ContainsFunc(Words(name), func(word string) bool {
			return !Mentions(word, slices.Concat(relationWords, classWords, keyWords, []string{"name"}))
		})
}

// NamesRoles reports whether some cells of a header say what their columns are
// for in a table of edges, as the labels of a matrix do not.
func NamesRoles(cells []string) bool {
	roles := slices.Concat(SourceWords, TargetWords, weightWords, measureWords[1:], timeWords)
	first := cells[:min(len(cells), 4)]
	return NamesEnds(first) || slices.ContainsFunc(first, func(cell string) bool {
		words := Words(cell)
		return len(words) == 1 && slices.Contains(roles, words[0]) && !strings.ContainsAny(cell, "0123456789")
	}) || len(cells) > 1 && (Mentions(cells[0], endWords) || Twins(cells[0], cells[1])) && !Mentions(cells[len(cells)-1], endWords) && !sameStem(cells[0], cells[len(cells)-1])
}

// sameStem reports whether names differ only in their numbers, or are single letters.
func sameStem(a, b string) bool {
	return slices.Equal(Words(a), Words(b)) || len(a) == 1 && len(b) == 1 && !strings.EqualFold(a, "u")
}

// Find returns the one column of a header that is named like this word, or None.
func Find(header []string, word string) int {
	if found := mentioning(Schema{Names: header, Numeric: make([]bool, len(header))}.columns(), []string{word}); len(found) == 1 {
		return found[0].place
	}
	return None
}

// NamedLikeWeight returns the places of the names that speak most clearly of a weight.
func NamedLikeWeight(names []string) (places []int) {
	columns := Schema{Names: names, Numeric: make([]bool, len(names))}.columns()
	named := mentioning(columns, weightWords)
	if named == nil {
		named = mentioning(columns, measureWords)
	}
	for _, c := range named {
		places = append(places, c.place)
	}
	return places
}

// mentioning returns the columns that are called one of the words, or else those whose name holds one.
func mentioning(columns []*column, words []string) []*column {
	if exact := filter(columns, func(c *column) bool { return slices.Contains(words, strings.ToLower(c.name)) }); exact != nil {
		return exact
	}
	return filter(columns, func(c *column) bool { return Mentions(c.name, words) })
}
