package distance

import (
	"cmp"
	"maps"
	"slices"

	"github.com/volley/volley/internal/testkit/distancetest"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// naiveRows returns what the kernels must give for the source at a position.
func naiveRows(g distancetest.Graph, position int, source uint32, q search.Query) (rows [][]float64) {
	roots := q.Origins
	if roots == nil {
		roots = []uint32{source}
	}
	distances := g.Distances(q.Limit, roots...)
	previous, origin := map[uint32]float64{}, map[uint32]float64{}
	for rank := len(roots) - 1; rank >= 0 && q.NeedsTrees(); rank-- {
		for v, before := range g.Predecessors(roots[rank], distances) {
			previous[v], origin[v] = before, float64(rank)
		}
	}
	wanted := slices.Clone(q.Targets)
	if ends := append([]uint32{0}, q.TargetEnds...); len(ends) > 1 {
		wanted = wanted[ends[position]:ends[position+1]]
	}
	for i := 0; i < len(wanted) && q.Paths; i++ {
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
		if q.Origins != nil {
			row = append(row, origin[v])
		}
		rows = append(rows, row)
	}
	switch {
	case q.Summary:
		return [][]float64{naiveSummary(source, rows, q.Options)}
	case q.Top > 0:
		slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(a[2], b[2]) })
		rows = rows[:min(len(rows), int(q.Top))]
		for _, row := range rows {
			row[2] = -row[2]
		}
	}
	return rows
}

func naiveSummary(source uint32, rows [][]float64, o search.Options) []float64 {
	var distances []float64
	for _, row := range rows {
		distances = append(distances, row[2])
	}
	total, harmonic, farthest := distancetest.Sums(distances)
	summary := []float64{float64(source), float64(len(rows)), total, farthest, harmonic}
	switch {
	case o.Neighbourhood:
		return summary[:2]
	case o.Harmonic:
		return summary
	}
	return summary[:4]
}
