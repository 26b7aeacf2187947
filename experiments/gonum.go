package experiments

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	gonum "gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/traverse"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/machine"
)

// runGonum races gonum inside this process, whose whole memory is its peak.
func runGonum(ctx context.Context, c *course, budget time.Duration) (lap, error) {
	debug.FreeOSMemory()
	result, start, cores := lap{Answers: map[int][]float64{}}, time.Now(), runtime.GOMAXPROCS(0)
	var mu sync.Mutex
	var running sync.WaitGroup
	for core := range cores {
		running.Go(func() {
			for i := core; i < len(c.sources) && ctx.Err() == nil && (i == core || time.Since(start) < budget); i += cores {
				began := time.Now()
				answer := gonumView{c.edges}.answer(c.Job, simple.Node(c.sources[i]))
				resident, _ := machine.Resident() // zero where unknown
				mu.Lock()
				result.Answers[i], result.Peak = answer, max(result.Peak, resident)
				result.Seconds += time.Since(began).Seconds() / float64(cores)
				mu.Unlock()
			}
		})
	}
	running.Wait()
	return result, context.Cause(ctx)
}

// A gonumView shows gonum compressed rows, which it searches faster than its own maps.
type gonumView struct{ *graph.Block }

func (g gonumView) answer(job string, source gonum.Node) []float64 {
	if job == "closeness" {
		summary := g.answer("distances", source)
		return []float64{summary[0] / cmp.Or(summary[1], 1)}
	}
	var reached, total, farthest float64
	count := func(distance float64) {
		reached, total, farthest = reached+1, total+distance, max(farthest, distance)
	}
	if job == "distances" && (g.Whole != nil || g.Real != nil) {
		shortest := path.DijkstraFrom(source, g)
		for v := range int64(g.End()) {
			if distance := shortest.WeightTo(v); !math.IsInf(distance, 1) {
				count(distance)
			}
		}
		return []float64{reached - 1, total, farthest}
	}
	var search traverse.BreadthFirst
	if job == "khop" {
		// All within the limit have been visited by the time the first of the last level is expanded.
		search.Visit = func(gonum.Node) { reached++ }
		search.Walk(g, source, func(_ gonum.Node, depth int) bool { return depth == raceHops })
		return []float64{reached - 1}
	}
	search.Walk(g, source, func(_ gonum.Node, depth int) bool {
		count(float64(depth))
		return false
	})
	return []float64{reached - 1, total, farthest}
}

func (g gonumView) From(id int64) gonum.Nodes {
	start, end := g.Span(uint32(id))
	nodes := make([]gonum.Node, end-start)
	for i, target := range g.Targets[start:end] {
		nodes[i] = simple.Node(target)
	}
	return iterator.NewOrderedNodes(nodes)
}

func (g gonumView) Edge(from, to int64) gonum.Edge {
	return simple.Edge{F: simple.Node(from), T: simple.Node(to)}
}

func (g gonumView) Weight(from, to int64) (weight float64, ok bool) {
	start, end := g.Span(uint32(from))
	i, ok := slices.BinarySearch(g.Targets[start:end], uint32(to))
	if !ok {
		return math.Inf(1), false
	}
	return g.Block.Weight(start + uint32(i)), true
}
