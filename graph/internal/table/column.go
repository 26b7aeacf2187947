package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A column is one of a table's columns, with the evidence that the sample gives of it.
type column struct {
	place   int
	name    string
	numeric bool
	values  []string        // one for each row of the sample
	set     map[string]bool // of those that are not empty, once asked for
}

// String returns what --columns would call the column.
func (c *column) String() string { return cmp.Or(c.name, strconv.Itoa(c.place+1)) }

func (c *column) distinct() map[string]bool {
	if c.set == nil {
		c.set = map[string]bool{}
		for _, value := range c.values {
			c.set[value] = true
		}
		delete(c.set, "")
	}
	return c.set
}

func (c *column) unique() bool { return len(c.distinct()) == len(c.values) }

// countsUp reports whether the column has so many values, and each ends in a
// number that is one more than the last: 7, 8, 9 or e1, e2, e3.
func (c *column) countsUp(least int) bool { return len(c.values) >= least && CountsUp(c.values) }

// CountsUp reports whether cells are the same but for a last number, which rises by one.
func CountsUp(cells []string) bool {
	var stem string
	var start int64
	for i, cell := range cells {
		own := strings.TrimRight(cell, "0123456789")
		number, err := strconv.ParseInt(cell[len(own):], 10, 64)
		if i == 0 {
			stem, start = own, number
		}
		if err != nil || own != stem || number != start+int64(i) || strings.HasSuffix(own, ".") {
			return false
		}
	}
	return true
}

// textual reports whether most values are no numbers.
func (c *column) textual() bool { return 2*c.count(IsWord) > len(c.values) }

// couldBeEnd reports whether the column is filled, and holds no fractions.
func (c *column) couldBeEnd() bool {
	textual := c.textual()
	return c.count(func(value string) bool {
		number, err := strconv.ParseFloat(value, 64)
		return value == "" || err == nil && number != math.Trunc(number) && !textual
	}) == 0
}

func (c *column) count(test func(value string) bool) (count int) {
	for _, value := range c.values {
		if test(value) {
			count++
		}
	}
	return count
}

// longest returns the length of the longest value.
func (c *column) longest() (length int) {
	for _, value := range c.values {
		length = max(length, len(value))
	}
	return length
}

// padded reports whether the values are numbers of one length, some with zeros in front, as no weights are.
func (c *column) padded() bool {
	length := c.longest()
	return length > 1 && c.count(func(value string) bool { return len(value) != length || strings.Trim(value, "0123456789") != "" }) == 0 &&
		c.count(func(value string) bool { return value[0] == '0' }) > 0
}

// stem returns the letters and signs that all values start with.
func (c *column) stem() string {
	if len(c.values) == 0 {
		return ""
	}
	stem := c.values[0][:strings.IndexAny(c.values[0]+"0", "0123456789")]
	for _, value := range c.values {
		for !strings.HasPrefix(value, stem) {
			stem = stem[:len(stem)-1]
		}
	}
	return stem
}

// overlap returns the share of two columns' values that are in both.
func overlap(a, b *column) float64 {
	both := 0
	for value := range a.distinct() {
		if b.distinct()[value] {
			both++
		}
	}
	return float64(both) / float64(max(len(a.distinct())+len(b.distinct())-both, 1))
}

// loops counts the rows in which two columns are the same.
func loops(a, b *column) (count int) {
	for i := range min(len(a.values), len(b.values)) {
		if a.values[i] == b.values[i] {
			count++
		}
	}
	return count
}

// sharesVertices reports whether two columns hold values as the ends of edges
// do: some of the same, but seldom in one row. Small numbers meet by chance, so
// they need more.
func sharesVertices(a, b *column) bool {
	if 10*loops(a, b) > len(a.values) || !a.couldBeEnd() || !b.couldBeEnd() {
		return false
	}
	const telling = 0.3
	return overlap(a, b) >= telling || overlap(a, b) > 0 && (a.textual() || a.longest() > 4 && b.longest() > 4)
}

// isTriple reports whether the middle column holds a few words of its own,
// between two that hold things of one kind.
func isTriple(head, relation, tail *column) bool {
	if !relation.textual() || overlap(head, relation) > 0 || overlap(relation, tail) > 0 || !tail.couldBeEnd() ||
		len(relation.distinct()) > len(head.distinct())+len(tail.distinct()) {
		return false
	}
	if tail.textual() {
		return sharesVertices(head, tail) || len(head.values) > 2 && head.stem() != "" && head.stem() == tail.stem() && relation.stem() != head.stem()
	}
	return !relation.unique() && len(relation.distinct()) < len(tail.distinct())+1 && head.longest() == tail.longest() && (overlap(head, tail) > 0 || head.padded() && tail.padded())
}

func filter(columns []*column, keep func(*column) bool) (kept []*column) {
	for _, c := range columns {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

func without(columns []*column, others ...*column) []*column {
	return filter(columns, func(c *column) bool { return !slices.Contains(others, c) })
}

func first(columns []*column, test func(*column) bool) *column {
	if i := slices.IndexFunc(columns, test); i >= 0 {
		return columns[i]
	}
	return nil
}
