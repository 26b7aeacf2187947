package sssp

import (
	"context"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance"
)

// SaveHierarchy is [graph.Graph.Save], and stores a contraction hierarchy with the
// graph, for the distance jobs that load the file. It reports whether it did: a
// graph that does not contract, as a social network does not, is saved without.
// The graph's edges must be in memory. Memory for the work comes from m.
func SaveHierarchy(ctx context.Context, g *graph.Graph, path string, m *tasks.Memory) (stored bool, err error) {
	return distance.SaveHierarchy(ctx, g, path, m)
}
