package ppr

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// About what the heap holds for a query besides its name: the string's header
// in a slice and in a map, both with room to grow.
const queryOverhead = 96

type seedRow struct {
	query, vertex uint32
	weight        float64
}

// seedFile collects the rows of a file of seed sets.
type seedFile struct {
	in      tasks.Input
	queries []string // in order of first mention
	numbers map[string]uint32
	rows    []seedRow
}

func readSeedSets(path string, in tasks.Input) (queries []string, sets spec.Sets, err error) {
	f := seedFile{in: in, numbers: map[string]uint32{}}
	defer func() { tasks.Free(in.Memory, f.rows) }()
	if err := graph.ReadTable(path, []string{"query", "vertex", "weight"}, 2, f.add); err != nil {
		return nil, sets, err
	}
	if len(f.queries) == 0 {
		return nil, sets, fault.Inputf("%s has no rows; --seed-sets wants rows of query,vertex[,weight]", path)
	}
	// Sorted, so that the order of a query's rows changes nothing.
	slices.SortFunc(f.rows, func(a, b seedRow) int {
		return cmp.Or(cmp.Compare(a.query, b.query), cmp.Compare(a.vertex, b.vertex), cmp.Compare(a.weight, b.weight))
	})
	sets, err = f.sets(path)
	return f.queries, sets, err
}

func (f *seedFile) add(row graph.Row) (err error) {
	vertex, ok := f.in.Graph.IDs.Find(row.Text(1))
	if !ok {
		return row.Errorf("the graph has no vertex %q", row.Text(1))
	}
	weight := 1.0
	if row.Has(2) {
		if weight, err = row.Number(2); err != nil {
			return err
		}
		if !(weight >= 0) || math.IsInf(weight, 0) {
			return row.Errorf("a seed's weight must be finite and not negative, and %s is not", row.Text(2))
		}
	}
	query, err := f.number(row.Text(0))
	if err != nil || weight == 0 {
		return err
	}
	if f.rows, err = tasks.Grow(f.in.Memory, f.rows, 1); err != nil {
		return err
	}
	f.rows = append(f.rows, seedRow{query, vertex, weight})
	return nil
}

func (f *seedFile) number(query string) (uint32, error) {
	if number, ok := f.numbers[query]; ok {
		return number, nil
	}
	query, number := strings.Clone(query), uint32(len(f.queries))
	f.numbers[query], f.queries = number, append(f.queries, query)
	return number, f.in.Memory.Charge(memory.Graph, int64(len(query)+queryOverhead))
}

func (f *seedFile) sets(path string) (sets spec.Sets, err error) {
	if sets.Offsets, err = tasks.Alloc[uint32](f.in.Memory, len(f.queries)+1); err != nil {
		return sets, err
	}
	if sets.Seeds, err = tasks.Alloc[spec.Seed](f.in.Memory, len(f.rows)); err != nil {
		return sets, err
	}
	end := 0
	for query, name := range f.queries {
		start := end
		for ; end < len(f.rows) && f.rows[end].query == uint32(query); end++ {
			sets.Seeds[end] = spec.Seed{Vertex: f.rows[end].vertex, Share: f.rows[end].weight}
		}
		if start == end {
			return sets, fault.Inputf("%s: query %q has no seed of positive weight", path, name)
		}
		spec.Normalize(sets.Seeds[start:end])
		sets.Offsets[query+1] = uint32(end)
	}
	return sets, nil
}
