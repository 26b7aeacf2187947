package distance

import (
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// mayOverflow reports whether the job wants distances that these lanes cannot hold.
func (k *laneKernel[L]) mayOverflow() bool { return !isFloat[L]() && k.Limit >= float64(k.unreached) }

// checkRange asks for wider lanes if an arc may have led beyond these.
func (k *laneKernel[L]) checkRange() error {
	if !k.mayOverflow() {
		return nil
	}
	risky := k.unreached - L(min(k.MaxWeight, float64(k.unreached)))
	for i := range k.groups {
		found := 0
		for _, lane := range k.lanesOf(k.groups[i].rows)[:k.part.Own*k.lanes] {
			found |= vector.Bit(lane-risky < k.unreached-risky)
		}
		if found != 0 {
			return tasks.ErrNextTier
		}
	}
	return nil
}

func (k *laneKernel[L]) Harvest(rows tasks.Rows) error {
	var add func(lane int)
	return k.report.each(rows, k.sources, func(i int) error {
		if i%k.lanes == 0 {
			add = k.prepareHarvest(&k.groups[i/k.lanes])
		}
		add(i % k.lanes)
		return k.env.Context.Err()
	})
}

// prepareHarvest returns the function that reports one lane of a group.
func (k *laneKernel[L]) prepareHarvest(g *laneGroup) func(lane int) {
	switch {
	case k.onlyTargets():
		return func(lane int) { k.addTargets(g, lane) }
	case k.onlyTotals() && !isFloat[L]():
		tallies := k.tallies(g)
		return func(lane int) {
			if k.report.self != noVertex {
				tallies[lane].reached--
			}
			k.report.tally(tallies[lane])
		}
	}
	k.transpose(g)
	return func(lane int) { k.addTransposed(g, lane) }
}

func (k *laneKernel[L]) addTargets(g *laneGroup, lane int) {
	for _, v := range k.targets {
		if value := k.row(g, v)[lane]; value < k.unreached {
			k.report.add(v, laneDistance(value))
		}
	}
}

// tallies sums up each lane, counting the source too.
func (k *laneKernel[L]) tallies(g *laneGroup) []tally {
	tallies := make([]tally, g.sources)
	lanes, unreached := k.lanes, uint64(k.unreached)
	// Each part stays in cache while it is read once for every lane.
	for rest := k.lanesOf(g.rows)[:k.part.Own*lanes]; len(rest) > 0; {
		part := rest[:min(len(rest), verticesAtOnce*lanes)]
		for lane, t := range tallies {
			for i := lane; i < len(part); i += lanes {
				reached := uint64(vector.Bit(uint64(part[i]) < unreached))
				value := uint64(part[i]) & -reached
				t = tally{t.reached + reached, t.total + value, max(t.farthest, value)}
			}
			tallies[lane] = t
		}
		rest = rest[len(part):]
	}
	return tallies
}

// transpose flips each square tile of rows, so that a source's distances can
// be read without reading those of all others.
func (k *laneKernel[L]) transpose(g *laneGroup) {
	all, n := k.lanesOf(g.rows), k.lanes
	for first := 0; first < k.part.Own; first += n {
		tile := all[first*n:][:n*n]
		for i := range n {
			for j := range i {
				tile[i*n+j], tile[j*n+i] = tile[j*n+i], tile[i*n+j]
			}
		}
	}
}

func (k *laneKernel[L]) addTransposed(g *laneGroup, lane int) {
	all, n := k.lanesOf(g.rows), k.lanes
	for first := 0; first < k.part.Own; first += n {
		for i, value := range all[(first+lane)*n:][:min(n, k.part.Own-first)] {
			if value < k.unreached {
				k.report.add(uint32(first+i), laneDistance(value))
			}
		}
	}
}
