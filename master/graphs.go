package master

import (
	"context"
	"sync"
	"time"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/ownership"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// needs are what a task asks of the way that its graph is read.
type needs struct{ unweighted, signedWeights, undirected, bipartite, ratings bool }

func needsOf(info tasks.Info) needs {
	return needs{info.Unweighted, info.SignedWeights, info.Undirected, info.Bipartite, info.Ratings}
}

func (n needs) applyTo(source graph.Source) graph.Source {
	source.Unweighted = source.Unweighted || n.unweighted
	source.SignedWeights = n.signedWeights
	source.Undirected = source.Undirected || n.undirected
	source.Bipartite = source.Bipartite || n.bipartite
	source.Ratings = source.Ratings || n.ratings
	return source
}

// A loadedGraph is a graph with what tasks keep about it.
type loadedGraph struct {
	*graph.Graph
	// facts is [tasks.Input.PerGraph], and tables that of the workers in this process.
	facts, tables *tasks.Cache
	cached        *memory.Account
	owners        *ownership.Assigner
}

func (g *loadedGraph) resetCaches(account *memory.Account) {
	g.cached.Close()
	g.cached = account.Sub(memory.Unlimited)
	g.facts, g.tables = tasks.NewCache(g.cached), tasks.NewCache(g.cached)
}

func (g *loadedGraph) shape() placement.Graph {
	edges := g.Edges
	return placement.Graph{Vertices: edges.Vertices, Arcs: edges.Arcs, Weights: edges.Weights, MaxDegree: g.MaxDegree, Resident: edges.Resident() != nil}
}

const fileCheckPeriod = 500 * time.Millisecond

// watchFile ends a context when the graph's file changes, as a kernel may never
// end on overwritten arcs.
func (g *loadedGraph) watchFile(ctx context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		for cluster.Sleep(ctx, fileCheckPeriod) == nil {
			if err := g.CheckFile(); err != nil {
				cancel(err)
			}
		}
	})
	return ctx, func() {
		cancel(nil)
		watching.Wait()
	}
}

// residentBytes is what the master's own copy of the edges takes now.
func (g *loadedGraph) residentBytes() int64 {
	if shape := g.shape(); shape.Resident {
		return shape.EdgeBytes()
	}
	return 0
}

// A graphSet is a session's graph, and the forms of it that tasks have needed.
type graphSet struct {
	config  *Config
	memory  *memory.Account
	scratch *outofcore.Dir

	base  *loadedGraph
	forms map[needs]*loadedGraph
}

func loadGraphs(ctx context.Context, config *Config, account *memory.Account, scratch *outofcore.Dir) (*graphSet, error) {
	s := &graphSet{config: config, memory: account, scratch: scratch, forms: map[needs]*loadedGraph{}}
	g, err := graph.Load(ctx, config.Graph, s.resources())
	if err != nil {
		return nil, err
	}
	s.base = s.adopt(g)
	return s, nil
}

func (s *graphSet) resources() graph.Resources {
	return graph.Resources{
		Memory: s.memory, Scratch: s.scratch, Spill: s.config.Spill, MaxResident: s.config.placement().MaxResident(s.memory.Room()), Log: s.config.Log,
	}
}

func (s *graphSet) adopt(g *graph.Graph) *loadedGraph {
	loaded := &loadedGraph{Graph: g, owners: ownership.New(g.Edges, g.Directed, s.memory)}
	loaded.resetCaches(s.memory)
	return loaded
}

// form returns the graph as a task needs it.
func (s *graphSet) form(ctx context.Context, n needs) (*loadedGraph, error) {
	if s.forms[n] == nil {
		g, err := s.base.Derive(ctx, n.applyTo(graph.Source{}), s.resources())
		if err != nil {
			return nil, err
		}
		if s.forms[n] = s.base; g != s.base.Graph {
			s.forms[n] = s.adopt(g)
		}
	}
	return s.forms[n], nil
}

// trim frees all that can be made again, but for the graph in use. No worker
// may be running.
func (s *graphSet) trim(inUse *loadedGraph) {
	for n, g := range s.forms {
		if g != s.base && g != inUse {
			g.cached.Close()
			g.owners.Close()
			g.Close()
			delete(s.forms, n)
		}
	}
	s.base.resetCaches(s.memory)
	inUse.resetCaches(s.memory)
	if !s.config.remote() { // on a cluster it is seldom the master that is short
		s.base.owners.Trim(0)
		inUse.owners.Trim(0)
	}
}

func (s *graphSet) close() {
	if s != nil {
		s.trim(s.base)
		s.base.owners.Close()
		s.base.Close()
	}
}
