package vertex_test

import (
	"context"
	"flag"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// A handTask is a partition task for one worker, against which the vertex API is timed.
type handTask struct {
	wholeGraph bool
	column     string
	// compute returns a value for each vertex, or +Inf for no row.
	compute func(edges *graph.Block, sources []uint32) []float64
}

func (h handTask) Describe() tasks.Info { return tasks.Info{Name: "by-hand", WholeGraph: h.wholeGraph} }
func (handTask) Flags(*flag.FlagSet)    {}
func (handTask) Validate() error        { return nil }

func (h handTask) Plan(context.Context, tasks.Input) (tasks.Plan, error) {
	result := tasks.Result{Columns: []tasks.Column{{Name: h.column}}}
	if h.wholeGraph {
		result.Shape = tasks.PerVertex
	}
	return tasks.Plan{Result: result}, nil
}

func (h handTask) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	return func(tasks.Env) (tasks.Kernel, error) {
		return &handKernel{handTask: h, edges: site.Partition.Edges.Resident()}, nil
	}, nil
}

type handKernel struct {
	handTask
	edges  *graph.Block
	values []float64
}

func (k *handKernel) Seed(batch tasks.Batch) error {
	k.values = k.compute(k.edges, batch.Sources)
	return nil
}

func (*handKernel) Step(*tasks.Step) error { return nil }

func (k *handKernel) Harvest(rows tasks.Rows) error {
	vertices, values := make([]uint32, 0, len(k.values)), k.values[:0]
	for v, value := range k.values {
		if !math.IsInf(value, 1) {
			vertices, values = append(vertices, uint32(v)), append(values, value)
		}
	}
	return rows.Add(0, vertices, values)
}

const rankIterations = 40

// powerByHand needs an undirected graph with no lone vertex.
func powerByHand(edges *graph.Block, _ []uint32) []float64 {
	n := float64(edges.End())
	scores, shares := slices.Repeat([]float64{1 / n}, int(n)), make([]float64, int(n))
	for range rankIterations {
		for v, score := range scores {
			shares[v] = score / float64(edges.Offsets[v+1]-edges.Offsets[v])
		}
		for v := range scores {
			sum := 0.0
			for _, u := range edges.Targets[edges.Offsets[v]:edges.Offsets[v+1]] {
				sum += shares[u]
			}
			scores[v] = 0.15/n + 0.85*sum
		}
	}
	return scores
}

// pushByHand is powerByHand in the direction that messages take.
func pushByHand(edges *graph.Block, _ []uint32) []float64 {
	n := float64(edges.End())
	scores, sums := slices.Repeat([]float64{1 / n}, int(n)), make([]float64, int(n))
	for range rankIterations {
		for v, score := range scores {
			targets := edges.Targets[edges.Offsets[v]:edges.Offsets[v+1]]
			share := score / float64(len(targets))
			for _, w := range targets {
				sums[w] += share
			}
		}
		for v, sum := range sums {
			scores[v], sums[v] = 0.15/n+0.85*sum, 0
		}
	}
	return scores
}

func addShares(_ *cell, in *vertex.In[float64], sum []float64) {
	total := 0.0
	for i := range in.Len() {
		total += *in.Value(i)
	}
	sum[0] += total
}

// gasRank is powerByHand as a general program, whose values are the shares.
func gasRank() *vertex.Task[struct{}] {
	task := taskOf(true, func(vertices int) vertex.Program {
		return vertex.GAS[float64, float64]{
			Init: func(v *cell) {
				*v.Value() = 1 / float64(vertices) / v.OutWeight()
				v.Activate(0)
			},
			Gather: addShares,
			Merge:  func(sum, part []float64) { sum[0] += part[0] },
			Apply: func(v *cell, sum []float64) bool {
				*v.Value() = (0.15/float64(vertices) + 0.85*sum[0]) / v.OutWeight()
				return true
			},
			Columns: []tasks.Column{{Name: "score"}},
			Row:     func(v *cell, rows []float64) []float64 { return append(rows, *v.Value()*v.OutWeight()) },
		}
	})
	task.Schedule.Iterations = rankIterations
	return task
}

// bellmanFordByHand relaxes, round by round, the arcs of the vertices that improved.
func bellmanFordByHand(edges *graph.Block, sources []uint32) []float64 {
	distances := slices.Repeat([]float64{math.Inf(1)}, int(edges.End()))
	offers, improved := slices.Clone(distances), make([]uint64, len(distances)/64+1)
	distances[sources[0]], offers[sources[0]] = 0, 0
	for frontier := []uint32{sources[0]}; len(frontier) > 0; {
		for _, v := range frontier {
			for arc, end := edges.Span(v); arc < end; arc++ {
				if w, offer := edges.Targets[arc], distances[v]+edges.Weight(arc); offer < offers[w] {
					offers[w] = offer
					improved[w/64] |= 1 << (w % 64)
				}
			}
		}
		frontier = frontier[:0]
		for i, word := range improved {
			for improved[i] = 0; word != 0; word &= word - 1 {
				v := uint32(64*i + bits.TrailingZeros64(word))
				distances[v], frontier = offers[v], append(frontier, v)
			}
		}
	}
	return distances
}

func TestTheBenchmarkedMethodsAgree(t *testing.T) {
	random, one := rand.New(rand.NewPCG(12, 12)), configs.Job{Workers: 1}
	compare := func(g enginetest.Graph, byHand handTask, onAPI tasks.Task) {
		g.Undirected = true
		want, _ := enginetest.Run(t, byHand, g, one)
		got, _ := enginetest.Run(t, onAPI, g, one)
		programtest.Near(t, byHand.column, programtest.Last(t, got), programtest.Last(t, want), 1e-12)
	}
	plain := enginetest.RandomGraph(random, 90, 200, nil)
	compare(plain, handTask{true, "score", powerByHand}, gasRank())
	compare(plain, handTask{true, "score", pushByHand}, pregelRank(rankIterations, vertex.Total[float64]()))
	weighted := enginetest.RandomGraph(random, 90, 200, random.Float64)
	compare(weighted, handTask{false, "distance", bellmanFordByHand}, fixed(false, shortestPaths(vertex.Least[float64]())))
}
