package spec

import (
	"math"
	"sort"
)

// A Seed is a vertex at which a query's walks start.
type Seed struct {
	// Share is the part of the walks that start here.
	Share  float64
	Vertex uint32
	// last is the greatest draw that picks this seed or an earlier one.
	last uint32
}

// Sets holds the seeds of query q at Offsets[q] up to Offsets[q+1]. It is
// empty if the job has plain sources.
type Sets struct {
	Offsets []uint32
	Seeds   []Seed
}

// Of returns the seeds of one of [tasks.Batch.Sources]. A plain source is a
// set of one, which is built in single.
func (s *Sets) Of(source uint32, single *[1]Seed) []Seed {
	if len(s.Offsets) == 0 {
		single[0] = Seed{Share: 1, Vertex: source}
		return single[:]
	}
	return s.Seeds[s.Offsets[source]:s.Offsets[source+1]]
}

// Normalize turns the positive weights held in Share into shares.
func Normalize(seeds []Seed) {
	var heaviest, total, sum float64
	for _, seed := range seeds {
		heaviest = max(heaviest, seed.Share)
	}
	for i := range seeds {
		seeds[i].Share /= heaviest // so that the total cannot overflow
		total += seeds[i].Share
	}
	for i := range seeds {
		sum += seeds[i].Share
		seeds[i].Share /= total
		seeds[i].last = uint32(sum / total * math.MaxUint32)
	}
}

// Pick returns the vertex that a uniform draw selects among the seeds of a query.
func (s *Sets) Pick(query, draw uint32) uint32 {
	seeds := s.Seeds[s.Offsets[query]:s.Offsets[query+1]]
	return seeds[sort.Search(len(seeds)-1, func(i int) bool { return seeds[i].last >= draw })].Vertex
}
