package graph

import (
	"bytes"

	"golang.org/x/text/unicode/norm"
)

// This file warns of graphs that load, but probably not as they were meant.

// checkIDs looks for ids that stand for a missing value, or for another id.
func (g *Graph) checkIDs() {
	t := &g.IDs.table
	if t.Starts == nil || t.Numeric {
		return
	}
	for _, missing := range []string{`\N`, "NULL", "null", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None"} {
		if _, ok := g.IDs.Find(missing); ok {
			g.warn("%s has a vertex named %s; if that marks a missing value, remove its rows.", g.about.Name, missing)
		}
	}
	for vertex := range uint32(t.Count) {
		id := t.Name(vertex)
		plain := bytes.TrimSuffix(id, []byte(".0"))
		if norm.NFKC.QuickSpan(plain) < len(plain) {
			plain = bytes.TrimSpace(norm.NFKC.Bytes(plain))
		}
		if bytes.Equal(plain, id) {
			continue
		}
		if _, ok := t.Find(plain); ok {
			g.warn("The ids %+q and %+q of %s look alike, but are different vertices.", plain, id, g.about.Name)
			return
		}
	}
}
