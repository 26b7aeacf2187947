package precise

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/ppr/internal/push"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

// The walks of the whole graph are followed for so many steps, and then taken
// to stay where they are.
const priorSteps = 6

// hubsFor returns the number of hubs that a job wants. No other vertex gets
// more of the left-over mass than one part in that many.
func hubsFor(top int64) int {
	const least, most = 1 << 10, 1 << 14
	if top == 0 || top > most {
		return most
	}
	return min(max(least, 8<<bits.Len(uint(top))), most)
}

// priorOf works out where left-over mass goes: a global PageRank whose walks
// start, as residuals lie, in proportion to out-degree.
func priorOf(ctx context.Context, in tasks.Input, restart float64, hubs int) (spec.Prior, error) {
	return tasks.Once(in.PerGraph, fmt.Sprint("ppr prior ", restart, hubs), func(m *tasks.Memory) (spec.Prior, error) {
		scratch := in.Memory.Sub(memory.Unlimited)
		defer scratch.Close()
		w := globalWalk{ctx: ctx, edges: in.Graph.Edges, memory: scratch}
		prior := spec.Prior{}
		prior.Symmetric = !in.Graph.Directed && w.edges.Weights == csr.NoWeights
		err := w.start()
		if err == nil && !prior.Symmetric {
			prior.Lost, err = w.run(restart)
		}
		if err == nil {
			prior.Hubs, err = w.best(m, hubs)
		}
		return prior, err
	})
}

// A globalWalk follows the walks of the whole graph. Its products are rounded
// before they are added, so that every machine gets the same sums.
type globalWalk struct {
	ctx    context.Context
	edges  *graph.Adjacency
	memory *tasks.Memory
	// shares is where walks start, and then where they stop. On an undirected
	// graph without weights that is the same.
	shares []float32
	// degrees counts the arcs that leave each vertex, and then those that arrive.
	degrees []uint32
}

func (w *globalWalk) eachVertex(use func(block *graph.Block, v, start, end uint32)) error {
	return csr.EachBlock(w.edges, w.memory, func(block *graph.Block) error {
		for v := block.First; v < block.End(); v++ {
			if v%(1<<14) == 0 && w.ctx.Err() != nil {
				return w.ctx.Err()
			}
			start, end := block.Span(v)
			use(block, v, start, end)
		}
		return nil
	})
}

func (w *globalWalk) start() error {
	arena := &buffer.Arena{Memory: w.memory}
	w.shares, w.degrees = buffer.Make[float32](arena, w.edges.Vertices), buffer.Make[uint32](arena, w.edges.Vertices)
	if arena.Err != nil {
		return arena.Err
	}
	return w.eachVertex(func(_ *graph.Block, v, start, end uint32) {
		w.shares[v], w.degrees[v] = float32(float64(end-start)/float64(max(w.edges.Arcs, 1))), end-start
	})
}

// run leaves in shares where the walks stop that take two steps or more. It
// returns the chance that a walk comes to a dead end and does not stop there.
func (w *globalWalk) run(restart float64) (lost float64, err error) {
	arena := &buffer.Arena{Memory: w.memory}
	here, next := buffer.Make[float32](arena, len(w.shares)), buffer.Make[float64](arena, len(w.shares))
	if arena.Err != nil {
		return 0, arena.Err
	}
	copy(here, w.shares)
	clear(w.shares)
	clear(w.degrees)
	// alive is the share of walks that have met no dead end, and going the
	// chance that a walk has not stopped.
	alive, going, stopping := 1.0, 1.0, restart
	for step := 1; step <= priorSteps; step++ {
		if err := w.step(here, next, step == 1); err != nil {
			return 0, err
		}
		before := alive
		alive, going = 0, going*(1-restart)
		for _, mass := range next {
			alive += mass
		}
		dying := max(before-alive, 0)
		lost += float64(going * dying)
		weight := 0.0
		if step >= 2 {
			weight, stopping = stopping, stopping*(1-restart)
		}
		if step == priorSteps && alive > 0 {
			// Every later step loses the same share as this one.
			goingOn := float64((1 - restart) * (1 - dying/before))
			weight /= 1 - goingOn
			lost += going * alive * (1 - restart) * (dying / before) / (1 - goingOn)
		}
		for v, mass := range next {
			w.shares[v] += float32(weight * mass)
			here[v], next[v] = float32(mass), 0
		}
	}
	return min(lost, 1-restart), nil
}

func (w *globalWalk) step(here []float32, next []float64, countArcs bool) error {
	return w.eachVertex(func(block *graph.Block, v, start, end uint32) {
		targets, mass := block.Targets[start:end], float64(here[v])
		if countArcs {
			for _, target := range targets {
				w.degrees[target]++
			}
		}
		if w.edges.Weights == csr.NoWeights {
			mass /= float64(len(targets))
			for _, target := range targets {
				next[target] += mass
			}
			return
		}
		total := push.WeightOf(block, start, end)
		for i, target := range targets {
			next[target] += float64(mass * total.Share(block.Weight(start+uint32(i))))
		}
	})
}

// best returns at most count vertices with the greatest shares, in vertex order.
func (w *globalWalk) best(keep *tasks.Memory, count int) ([]spec.Hub, error) {
	list := rank.New(w.memory, nil, count)
	if err := list.Start(0, len(w.shares)); err != nil {
		return nil, err
	}
	for v, share := range w.shares {
		if share > 0 && list.Admits(uint32(v), float64(share)) {
			list.Add(uint32(v), float64(share))
		}
	}
	hubs, err := tasks.Alloc[spec.Hub](keep, min(count, len(w.shares)))
	if err != nil {
		return nil, err
	}
	hubs = hubs[:0]
	for v := range list.Ranking() {
		hubs = append(hubs, spec.Hub{Vertex: v, InDegree: w.degrees[v], Share: w.shares[v]})
	}
	slices.SortFunc(hubs, func(a, b spec.Hub) int { return cmp.Compare(a.Vertex, b.Vertex) })
	return hubs, nil
}
