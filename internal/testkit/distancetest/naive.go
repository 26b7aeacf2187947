// Package distancetest answers questions about distances straight from their
// definitions, for tests.
package distancetest

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/testkit/enginetest"
)

// A Graph is a list of arcs between the numbers from 0.
type Graph []Arc

// An Arc is one direction of an edge.
type Arc struct {
	From, To uint32
	Weight   float64
}

// Numbers reads rows of numbers, with -1 for an empty cell.
func Numbers(text, separator string) (rows [][]float64) {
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

// Compare returns an error unless the rows below a CSV's header are those wanted.
func Compare(csv string, want [][]float64) error {
	_, body, _ := strings.Cut(csv, "\n")
	got := Numbers(body, ",")
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || !slices.Equal(got[i], want[i]) {
			return fmt.Errorf("from row %d got %v, want %v", i, got[i:min(i+2, len(got))], want[i:min(i+2, len(want))])
		}
	}
	return nil
}

// Read returns the arcs of a graph whose ids are the numbers from 0.
func Read(g enginetest.Graph) (list Graph, vertices uint32) {
	for _, row := range Numbers(g.Text, " ") {
		row = append(row, 1)
		arc := Arc{uint32(row[0]), uint32(row[1]), row[2]}
		if list, vertices = append(list, arc), max(vertices, arc.From+1, arc.To+1); g.Undirected {
			list = append(list, Arc{arc.To, arc.From, arc.Weight})
		}
	}
	return list, vertices
}

// Distances returns how far the nearest source is from each vertex within a limit.
func (g Graph) Distances(limit float64, sources ...uint32) map[uint32]float64 {
	found := map[uint32]float64{}
	for _, source := range sources {
		found[source] = 0
	}
	for changed := true; changed; {
		changed = false
		for _, arc := range g {
			from, reached := found[arc.From]
			if to, known := found[arc.To]; reached && from+arc.Weight <= limit && (!known || from+arc.Weight < to) {
				found[arc.To], changed = from+arc.Weight, true
			}
		}
	}
	return found
}

// Predecessors goes breadth first over the tight arcs. The source has -1.
func (g Graph) Predecessors(source uint32, distances map[uint32]float64) map[uint32]float64 {
	found := map[uint32]float64{}
	for level := map[uint32]float64{source: -1}; len(level) > 0; {
		maps.Copy(found, level)
		next := map[uint32]float64{}
		for _, arc := range g {
			_, inLevel := level[arc.From]
			_, done := found[arc.To]
			if to, reached := distances[arc.To]; inLevel && !done && reached && distances[arc.From]+arc.Weight == to {
				if rival, ok := next[arc.To]; !ok || float64(arc.From) < rival {
					next[arc.To] = float64(arc.From)
				}
			}
		}
		level = next
	}
	return found
}

// Sums returns the total of some distances and that of the reciprocals of the
// positive ones, each rounded once, and the greatest.
func Sums(distances []float64) (total, harmonic, farthest float64) {
	exact, reciprocals := new(big.Float).SetPrec(2200), new(big.Float).SetPrec(2200)
	for _, distance := range distances {
		exact.Add(exact, big.NewFloat(distance))
		if farthest = max(farthest, distance); distance > 0 {
			reciprocals.Add(reciprocals, big.NewFloat(1/distance))
		}
	}
	total, _ = exact.Float64()
	harmonic, _ = reciprocals.Float64()
	return total, harmonic, farthest
}
