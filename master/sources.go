package master

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

func sourcesChosen(settings *configs.Job) bool {
	return len(settings.Sources) > 0 || settings.SourcesFile != "" || settings.Sample > 0
}

// chooseSources returns the vertices that the user chose, or all.
func chooseSources(ctx context.Context, g *graph.Graph, settings *configs.Job, account *memory.Account, log *slog.Logger) ([]uint32, error) {
	vertices := g.IDs.Len()
	switch {
	case settings.SourcesFile != "":
		return readSources(ctx, g, settings.SourcesFile, account)
	case len(settings.Sources) > 0:
		return findSources(g, settings.Sources)
	case settings.Sample > vertices:
		log.Warn(fmt.Sprintf("--sample %d is more than the graph's %d vertices, so every vertex is a source", settings.Sample, vertices))
	case settings.Sample > 0:
		return sample(account, vertices, settings.Sample, settings.Seed)
	}
	return countTo(account, vertices)
}

func readSources(ctx context.Context, g *graph.Graph, path string, account *memory.Account) (sources []uint32, err error) {
	err = g.ScanVertices(ctx, path, func(vertex uint32) (err error) {
		if sources, err = memory.Grow(account, memory.Graph, sources, 1); err == nil {
			sources = append(sources, vertex)
		}
		return err
	})
	return sources, err
}

func findSources(g *graph.Graph, ids []string) (sources []uint32, err error) {
	sources = make([]uint32, len(ids))
	for i, id := range ids {
		if sources[i], err = g.Vertex(id); err != nil {
			return nil, fault.Inputf("--sources: %w", err)
		}
	}
	return sources, nil
}

func countTo(account *memory.Account, count int) ([]uint32, error) {
	numbers, err := memory.AllocDirty[uint32](account, memory.Graph, count)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers, err
}

// sample picks distinct vertices, in vertex order, by selection sampling.
func sample(account *memory.Account, vertices, count int, seed uint64) ([]uint32, error) {
	picked, err := memory.AllocDirty[uint32](account, memory.Graph, count)
	if err != nil {
		return nil, err
	}
	picked = picked[:0]
	random := rand.New(rand.NewPCG(seed, 0))
	for v := 0; len(picked) < count; v++ {
		if random.IntN(vertices-v) < count-len(picked) {
			picked = append(picked, uint32(v))
		}
	}
	return picked, nil
}
