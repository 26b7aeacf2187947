package ppr

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// About what the heap holds for a query besides its name: the string's header
// in a slice and in a map, both with room to grow.
const queryOverhead = 96

// seedRowBytes is what a row with a query of its own takes, from the file to the workers.
const seedRowBytes = queryOverhead + 80

type seedRow struct {
	query, vertex uint32
	weight        float64
}

// seedFile collects the rows of a file of seed sets.
type seedFile struct {
	in      tasks.Input
	memory  *tasks.Memory
	queries []string // in order of first mention
	numbers map[string]uint32
	rows    []seedRow
}

// seedSets are the queries of a file, with their names.
type seedSets struct {
	spec.Sets
	names []string
}

// readSeedSets reads the file once per job, however often that is planned.
func readSeedSets(ctx context.Context, path string, in tasks.Input) (seedSets, error) {
	return tasks.Once(in.PerJob, "ppr seed sets", func(m *tasks.Memory) (seedSets, error) {
		f := seedFile{in: in, memory: m, numbers: map[string]uint32{}}
		sets, err := f.read(ctx, path)
		tasks.Free(m, f.rows)
		return seedSets{sets, f.queries}, err
	})
}

func (f *seedFile) read(ctx context.Context, path string) (sets spec.Sets, err error) {
	if err := f.in.Graph.ScanTable(ctx, path, []string{"query", "vertex", "weight"}, 2, f.add); err != nil {
		return sets, err
	}
	if len(f.queries) == 0 {
		return sets, fault.Inputf("%s has no rows; --seed-sets wants rows of query,vertex[,weight]", path)
	}
	// Sorted, so that the order of a query's rows changes nothing.
	slices.SortFunc(f.rows, func(a, b seedRow) int {
		return cmp.Or(cmp.Compare(a.query, b.query), cmp.Compare(a.vertex, b.vertex), cmp.Compare(a.weight, b.weight))
	})
	return f.sets(path)
}

func (f *seedFile) add(row graph.Row) error {
	vertex, err := row.Vertex(f.in.Graph, 1)
	if err != nil {
		return err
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
	f.rows, err = buffer.Push(f.memory, f.rows, seedRow{query, vertex, weight})
	return err
}

func (f *seedFile) number(query string) (uint32, error) {
	if number, ok := f.numbers[query]; ok {
		return number, nil
	}
	query, number := strings.Clone(query), uint32(len(f.queries))
	f.numbers[query], f.queries = number, append(f.queries, query)
	return number, f.memory.Charge(memory.Graph, int64(len(query)+queryOverhead))
}

func (f *seedFile) sets(path string) (sets spec.Sets, err error) {
	if sets.Offsets, err = tasks.Alloc[uint32](f.memory, len(f.queries)+1); err != nil {
		return sets, err
	}
	if sets.Seeds, err = tasks.Alloc[spec.Seed](f.memory, len(f.rows)); err != nil {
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
