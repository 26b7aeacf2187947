package distance

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A naiveGraph answers queries straight from their definitions. Its ids must
// be the numbers from 0.
type naiveGraph []naiveArc

type naiveArc struct {
	from, to uint32
	weight   float64
}

// numbers reads rows of numbers, with -1 for an empty cell.
func numbers(text, separator string) (rows [][]float64) {
	for line := range strings.Lines(text) {
		var row []float64
		for cell := range strings.SplitSeq(strings.TrimSpace(line), separator) {
			value, err := strconv.ParseFloat(cmp.Or(cell, "-1"), 64)
			if err != nil {
				panic(fmt.Sprintf("row %q: %v", line, err))
			}
			row = append(row, value)
		}
		rows = append(rows, row)
	}
	return rows
}

func newNaiveGraph(g enginetest.Graph) (arcs naiveGraph, vertices uint32) {
	for _, row := range numbers(g.Text, " ") {
		row = append(row, 1)
		arc := naiveArc{uint32(row[0]), uint32(row[1]), row[2]}
		if arcs, vertices = append(arcs, arc), max(vertices, arc.from+1, arc.to+1); g.Undirected {
			arcs = append(arcs, naiveArc{arc.to, arc.from, arc.weight})
		}
	}
	return arcs, vertices
}

func (g naiveGraph) distances(source uint32, limit float64) map[uint32]float64 {
	found := map[uint32]float64{source: 0}
	for changed := true; changed; {
		changed = false
		for _, arc := range g {
			from, reached := found[arc.from]
			if to, known := found[arc.to]; reached && from+arc.weight <= limit && (!known || from+arc.weight < to) {
				found[arc.to], changed = from+arc.weight, true
			}
		}
	}
	return found
}

// predecessors goes breadth first over the tight arcs. The source has -1.
func (g naiveGraph) predecessors(source uint32, distances map[uint32]float64) map[uint32]float64 {
	found := map[uint32]float64{}
	for level := map[uint32]float64{source: -1}; len(level) > 0; {
		maps.Copy(found, level)
		next := map[uint32]float64{}
		for _, arc := range g {
			_, inLevel := level[arc.from]
			_, done := found[arc.to]
			if to, reached := distances[arc.to]; inLevel && !done && reached && distances[arc.from]+arc.weight == to {
				if rival, ok := next[arc.to]; !ok || float64(arc.from) < rival {
					next[arc.to] = float64(arc.from)
				}
			}
		}
		level = next
	}
	return found
}

func (g naiveGraph) rows(source uint32, q search.Query) (rows [][]float64) {
	distances := g.distances(source, q.Limit)
	var previous map[uint32]float64
	if q.Paths {
		previous = g.predecessors(source, distances)
	}
	wanted := slices.Clone(q.Targets)
	for i := 0; i < len(wanted); i++ {
		if before, ok := previous[wanted[i]]; ok && before >= 0 {
			wanted = append(wanted, uint32(before))
		}
	}
	for _, v := range slices.Sorted(maps.Keys(distances)) {
		if len(wanted) > 0 && !slices.Contains(wanted, v) || v == source && (q.Summary || q.Neighbourhood) {
			continue
		}
		row := []float64{float64(source), float64(v), distances[v]}
		if q.Paths {
			row = append(row, previous[v])
		}
		rows = append(rows, row)
	}
	if q.Summary {
		return [][]float64{naiveSummary(source, rows, q.Neighbourhood)}
	}
	return rows
}

func naiveSummary(source uint32, rows [][]float64, onlyCount bool) []float64 {
	summary := []float64{float64(source), float64(len(rows))}
	if onlyCount {
		return summary
	}
	exact, farthest := new(big.Float).SetPrec(2200), 0.0
	for _, row := range rows {
		exact.Add(exact, big.NewFloat(row[2]))
		farthest = max(farthest, row[2])
	}
	total, _ := exact.Float64()
	return append(summary, total, farthest)
}
