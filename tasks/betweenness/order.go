package betweenness

import (
	"cmp"
	"context"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
)

// A place is what arrange knows of a vertex.
type place struct {
	degree uint32
	// hub is the vertex of highest degree among it and its neighbours.
	hub uint32
	// signature is equal for twins.
	signature uint32
}

// arrange returns the sources in the order to search from them, which their sum
// does not depend on. Those that hang from the same hubs come together, since
// they see most vertices at the same distances and so keep lanes busy. Twins,
// and a vertex and its leaves, come one after another, so that they fold.
//
// The order is part of a checkpoint's identity. It depends on the graph and the
// sources alone, and takes three passes over edges that may be on disk.
func arrange(ctx context.Context, g *graph.Graph, sources []uint32, m *tasks.Memory) ([]uint32, error) {
	arena := buffer.Arena{Memory: m}
	ordered, places := buffer.Make[uint32](&arena, len(sources)+1), buffer.Make[place](&arena, g.Edges.Vertices)
	if arena.Err != nil {
		return nil, arena.Err
	}
	defer tasks.Free(m, places)
	if err := findPlaces(ctx, g, m, places); err != nil {
		return nil, err
	}
	key := func(v uint32) [5]uint32 {
		if places[v].degree == 1 {
			v = places[v].hub
		}
		hub := places[v].hub
		above := places[hub].hub
		return [5]uint32{places[above].hub, above, hub, places[v].signature, v}
	}
	ordered = ordered[:copy(ordered, sources)]
	slices.SortFunc(ordered, func(a, b uint32) int {
		left, right := key(a), key(b)
		return cmp.Or(slices.Compare(left[:], right[:]), cmp.Compare(a, b))
	})
	return ordered, nil
}

func findPlaces(ctx context.Context, g *graph.Graph, m *tasks.Memory, places []place) error {
	passes := []func(v uint32, neighbours []uint32){
		func(v uint32, neighbours []uint32) { places[v].degree = uint32(len(neighbours)) },
		func(v uint32, neighbours []uint32) {
			hub := v
			for _, w := range neighbours {
				if cmp.Or(cmp.Compare(places[w].degree, places[hub].degree), cmp.Compare(hub, w)) > 0 {
					hub = w
				}
			}
			places[v].hub = hub
		},
		func(v uint32, neighbours []uint32) {
			for _, w := range neighbours {
				mixed := (uint64(places[w].degree)<<32 | uint64(places[w].hub)) * 0x9e3779b97f4a7c15
				places[v].signature += uint32((mixed ^ mixed>>29) * 0xbf58476d1ce4e5b9 >> 32)
			}
		},
	}
	for _, pass := range passes {
		err := eachVertex(ctx, g, m, func(v uint32, block *graph.Block) error {
			pass(v, targets(block, v))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
