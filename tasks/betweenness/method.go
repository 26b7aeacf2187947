package betweenness

import (
	"context"
	"encoding/binary"
	"errors"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
	"github.com/volley/volley/tasks/betweenness/internal/lanes"
	"github.com/volley/volley/tasks/betweenness/internal/rounds"
	"github.com/volley/volley/tasks/betweenness/internal/single"
)

type method uint8

const (
	byLanes method = iota
	bySingle
	byRounds
)

var methods = [...]struct {
	name  string
	start func(*brandes.Site) (brandes.Method, error)
}{byLanes: {"lanes", lanes.New}, bySingle: {"single", single.New}, byRounds: {"rounds", rounds.New}}

// A choice is a method, and the number of sources that it takes together.
type choice struct {
	Method method
	Width  uint8
}

// A strategy is the Spec of a plan.
type strategy struct {
	brandes.Options
	// Tiers has the method to start with, and the one for a job whose path
	// counts outgrow it.
	Tiers [2]choice
}

// leastSharing is how many lanes of a row must be at work to beat single.
const leastSharing = 3

func (t *Task) options(g *graph.Graph, l lengths) brandes.Options {
	// Folding keeps the sums of vertices, but not those of the folded source's arcs.
	folds := !g.Directed && !t.Edges
	return brandes.Options{PerArc: t.Edges, Uniform: l.uniform, MeanWeight: l.mean, FoldLeaves: folds && l.exact, FoldTwins: folds && l.uniform}
}

func (t *Task) footprint() tasks.Footprint {
	f := tasks.Footprint{Vertex: float64(rounds.Bytes(1))}
	if t.Edges {
		f.Arc = 20 // a sum on the worker, and a sum and a target on the master
	}
	return f
}

// choose picks the fastest methods that the edges and the budget allow.
func choose(ctx context.Context, in tasks.Input, sources []uint32, options brandes.Options) (strategy, error) {
	edges, split := in.Graph.Edges, in.Partitioned && in.Workers > 1
	locals, arcs := int64(edges.Vertices), edges.Arcs
	if split {
		arcs /= int64(in.Workers)
		locals = min(locals, locals/int64(in.Workers)+arcs)
	}
	budget := in.Budget - in.Budget/4 // the rest is for frames and the growth of lists
	if options.PerArc {
		budget -= 8 * arcs
	}
	widest := func(bytes func(width int) int) uint8 {
		width := vector.PathLanes
		for width > 1 && (int64(bytes(width))*locals > budget || width/2 >= len(sources)) {
			width /= 2
		}
		return uint8(width)
	}
	general := choice{byRounds, widest(rounds.Bytes)}
	if !split && !in.Streamed && single.VertexBytes*locals+single.ArcBytes*arcs <= budget {
		general = choice{bySingle, 1}
	}
	how, fast := strategy{Options: options, Tiers: [2]choice{general, general}}, choice{byLanes, widest(lanes.Bytes)}
	pays, err := options.Uniform, error(nil)
	if pays && general.Method == bySingle {
		pays, err = lanesPay(ctx, in, sources, int(fast.Width))
	}
	if pays {
		how.Tiers[0] = fast
	}
	return how, err
}

// lanesPay probes groups from all over the sources, until it has seen as many
// rows at work as the graph has vertices: small components must not decide.
func lanesPay(ctx context.Context, in tasks.Input, sources []uint32, width int) (bool, error) {
	const mostProbes, stride = 8, 1_000_003 // a prime
	edges := in.Graph.Edges
	if width < leastSharing {
		return false, nil
	} else if edges.Resident() == nil { // though remote workers hold them in memory
		return in.Graph.MaxDegree >= 32, nil
	}
	groups, rows, working := (len(sources)+width-1)/width, 0, 0
	for probe := 0; probe < min(groups, mostProbes) && rows < edges.Vertices; probe++ {
		group := sources[(groups/2+probe*stride)%groups*width:]
		env := tasks.Env{Context: ctx, Memory: in.Memory.Sub(memory.Unlimited)}
		moreRows, moreWorking, err := lanes.Probe(env, csr.Whole(edges), group[:min(len(group), width)], leastSharing)
		if env.Memory.Close(); errors.Is(err, memory.ErrLimit) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		rows, working = rows+moreRows, working+moreWorking
	}
	return working >= leastSharing*rows, nil
}

func (s strategy) plan(in tasks.Input) (plan tasks.Plan, err error) {
	first := s.Tiers[0]
	// Every method adds the same for a source, so a checkpoint suits them all.
	plan = tasks.Plan{Method: methods[first.Method].name, Identity: []byte{byte(vector.Bit(s.PerArc))}, Grain: int(first.Width), Lockstep: true}
	if in.Partitioned && in.Workers > 1 {
		if plan.Mode = tasks.Sync; in.Mode == tasks.Async || in.Mode == tasks.Serializable {
			in.Ignore("on a partitioned graph, betweenness needs a barrier between levels", "mode")
		} else {
			plan.Mode = in.Mode
		}
	}
	plan.Spec, err = binary.Append(nil, binary.LittleEndian, s)
	return plan, err
}

func decode(site tasks.Site) (s strategy, err error) {
	_, err = binary.Decode(site.Spec, binary.LittleEndian, &s)
	for _, c := range s.Tiers {
		whole := site.Partition.Workers == 1 && site.Partition.Edges.Resident() != nil
		if err != nil || int(c.Method) >= len(methods) || c.Width < 1 || c.Width > vector.PathLanes || c.Method == bySingle && (c.Width > 1 || !whole) {
			return s, errors.New("the plan for betweenness is malformed")
		}
	}
	return s, nil
}

func (s strategy) launch(part *graph.Partition, env tasks.Env) (tasks.Kernel, error) {
	sums, err := brandes.NewSums(env.Memory, part, s.PerArc)
	if err != nil {
		return nil, err
	}
	chosen := s.Tiers[min(env.Tier, len(s.Tiers)-1)]
	site := &brandes.Site{Options: s.Options, Env: env, Part: part, Width: int(chosen.Width), Sums: sums}
	method, err := methods[chosen.Method].start(site)
	return brandes.NewKernel(site, method), err
}
