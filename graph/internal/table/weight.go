package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

// guessWeight picks the weight, or nil, among the columns and the keys of folders that are no ends.
func (c *chooser) guessWeight(rest, keys []*column) (*column, error) {
	if cost := first(rest, func(cost *column) bool { return cost.numeric && reverseOf(cost, rest) != nil }); cost != nil {
		return cost, nil
	}
	numeric := filter(without(rest, c.explained...), func(column *column) bool {
		return column.numeric && !NamesKey(column.name) && !namesEdgeKey(column.name) && !column.setsDirection()
	})
	named := mentioning(rest, weightWords)
	if named == nil {
		named = mentioning(numeric, measureWords)
	}
	if named == nil && c.sink.Ratings {
		return c.guessRating(numeric), nil
	}
	if named == nil {
		named = filter(keys, func(key *column) bool {
			return key.numeric && slices.Contains(slices.Concat(weightWords, measureWords), strings.ToLower(key.name))
		})
	}
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return nil, fault.Inputf("%s has several columns that could be the weight (%s, %s); pick one with --columns SRC,DST,WEIGHT, or give --unweighted", c.file, named[0], named[1])
	case len(rest) == 1 && len(numeric) == 1:
		c.sink.AfterBuild(func(g *format.Graph) { c.checkWeight(g, rest[0]) })
		return rest[0], nil
	case len(numeric) > 0:
		c.sink.Warnf("No column of %s is named like a weight, so its edges are unweighted; --columns SRC,DST,WEIGHT picks one, such as %s.", c.file, numeric[0])
	case len(rest) == 1 && c.Names == nil && c.explained == nil:
		c.sink.Warnf("The third column of %s is not numeric and was ignored; --columns 1,2 confirms that, and --columns 1,3 reads it as the target.", c.file)
	}
	return nil, nil
}

// guessRating picks a column that is named like a rating, or else a third that holds no times.
func (c *chooser) guessRating(numeric []*column) *column {
	if named := mentioning(numeric, ratingWords); named != nil {
		return named[0]
	}
	return first(numeric, func(column *column) bool {
		times := column.count(func(value string) bool {
			number, _ := strconv.ParseFloat(value, 64)
			return areTimes(number, number)
		})
		return column.place == 2 && !Mentions(column.name, timeWords) && 2*times <= len(column.values)
	})
}

// checkWeight looks at weights that were taken only for standing third.
func (c *chooser) checkWeight(g *format.Graph, weight *column) {
	const fewestCounted = 20
	var looks string
	switch {
	case Mentions(weight.name, timeWords) || areTimes(g.MinWeight, g.MaxWeight):
		looks = "timestamps"
	case weight.countsUp(fewestCounted) && g.MinWeight <= 1:
		looks = "row numbers"
	case Mentions(weight.name, classWords) && !Mentions(weight.name, ratingWords) && weight.couldBeEnd():
		looks = "categories"
	default:
		return
	}
	c.sink.Warnf("Column %s of %s looks like %s, but was read as weights; --unweighted ignores it.", weight, c.file, looks)
}

// areTimes reports whether numbers in this range could be Unix times in any usual unit.
func areTimes(least, most float64) bool {
	const from1990, to2040 = 6.3e8, 2.2e9 // in seconds
	return slices.ContainsFunc([]float64{1, 1e3, 1e6, 1e9}, func(unit float64) bool { return least >= from1990*unit && most <= to2040*unit })
}
