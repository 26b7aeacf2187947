package experiments

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/volley/volley/graph"
)

// A graph with a vertex of so many arcs is no road network.
const hubDegree = 32

// suited returns the races to run. A graph of the user's that looks like roads
// takes the place of the grids, if any race has one, and the others are left out.
func (l *lab) suited(ctx context.Context, races []race) ([]race, error) {
	onGrids := slices.DeleteFunc(slices.Clone(races), func(r race) bool { return l.inputs[r.Graph].Kind != "grid" })
	if l.Graph == "" || len(onGrids) == 0 {
		return races, nil
	}
	g, err := graph.Load(ctx, graph.Source{Path: l.Graph, Undirected: true}, graph.Resources{})
	if err != nil {
		return nil, err
	}
	defer g.Close()
	if g.MaxDegree >= hubDegree || g.Edges.Vertices < leastVertices {
		return races, nil
	}
	l.Log.Info(l.Graph + " has no hubs, so it runs the races for roads")
	l.replaced = "grid"
	return onGrids, nil
}

// storeHierarchy makes the course's file one with a hierarchy, before any clock starts.
func (l *lab) storeHierarchy(ctx context.Context, c *course) error {
	stored := filepath.Join(l.folder, "prepared.vgraph")
	if said, err := l.volley(ctx, "import", c.file, "--undirected", "--hierarchy", "--out", stored).CombinedOutput(); err != nil {
		return fmt.Errorf("volley import --hierarchy: %w: %s", err, said)
	}
	c.file = stored
	return nil
}
