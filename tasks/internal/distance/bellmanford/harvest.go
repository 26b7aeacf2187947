package bellmanford

import (
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// mayOverflow reports whether the job wants distances that these lanes cannot hold.
func (k *kernel[L]) mayOverflow() bool { return !isFloat[L]() && k.Limit >= float64(k.unreached) }

// checkRange asks for wider lanes if an arc may have led beyond these.
func (k *kernel[L]) checkRange() error {
	if !k.mayOverflow() {
		return nil
	}
	risky := k.unreached - L(min(k.maxWeight, float64(k.unreached)))
	for i := range k.groups {
		found := 0
		for _, lane := range k.lanesOf(k.groups[i].rows)[:k.Part.Own*k.lanes] {
			found |= vector.Bit(lane-risky < k.unreached-risky)
		}
		if found != 0 {
			return tasks.ErrNextTier
		}
	}
	return nil
}

func (k *kernel[L]) Harvest(rows tasks.Rows) error {
	var add func(lane int)
	return k.writer.Each(rows, k.batch, func(i int) error {
		if i%k.lanes == 0 {
			add = k.prepareHarvest(&k.groups[i/k.lanes])
		}
		add(i % k.lanes)
		return k.env.Context.Err()
	})
}

// prepareHarvest returns the function that reports one lane of a group.
func (k *kernel[L]) prepareHarvest(g *group) func(lane int) {
	switch {
	case k.OnlyTargets():
		return func(lane int) { k.addTargets(g, lane) }
	case k.OnlyTotals() && !isFloat[L]() && !k.Harmonic:
		totals := k.totals(g)
		return func(lane int) {
			if k.writer.OwnsSource() {
				totals[lane].Reached--
			}
			k.writer.AddTotals(totals[lane])
		}
	}
	k.transpose(g)
	return func(lane int) { k.addTransposed(g, lane) }
}

func (k *kernel[L]) addTargets(g *group, lane int) {
	for _, v := range k.targetsOf(g, lane) {
		if value := k.row(g, v)[lane]; value < k.unreached {
			k.writer.Add(v, laneDistance(value))
		}
	}
}

// totals sums up each lane, counting the source too.
func (k *kernel[L]) totals(g *group) []search.Totals {
	totals := make([]search.Totals, g.sources)
	lanes, unreached := k.lanes, uint64(k.unreached)
	// Each part stays in cache while it is read once for every lane.
	for rest := k.lanesOf(g.rows)[:k.Part.Own*lanes]; len(rest) > 0; {
		part := rest[:min(len(rest), arcs.VerticesAtOnce*lanes)]
		for lane := range totals {
			count, sum, farthest := totals[lane].Reached, totals[lane].Sum, totals[lane].Farthest
			for i := lane; i < len(part); i += lanes {
				reached := uint64(vector.Bit(uint64(part[i]) < unreached))
				value := uint64(part[i]) & -reached
				count, sum, farthest = count+reached, sum+value, max(farthest, value)
			}
			totals[lane] = search.Totals{Reached: count, Sum: sum, Farthest: farthest}
		}
		rest = rest[len(part):]
	}
	return totals
}

// transpose flips each square tile of rows, so that a source's distances can
// be read without reading those of all others.
func (k *kernel[L]) transpose(g *group) {
	all, n := k.lanesOf(g.rows), k.lanes
	for first := 0; first < k.Part.Own; first += n {
		tile := all[first*n:][:n*n]
		for i := range n {
			for j := range i {
				tile[i*n+j], tile[j*n+i] = tile[j*n+i], tile[i*n+j]
			}
		}
	}
}

func (k *kernel[L]) addTransposed(g *group, lane int) {
	all, n := k.lanesOf(g.rows), k.lanes
	for first := 0; first < k.Part.Own; first += n {
		for i, value := range all[(first+lane)*n:][:min(n, k.Part.Own-first)] {
			if value < k.unreached {
				k.writer.Add(uint32(first+i), laneDistance(value))
			}
		}
	}
}
