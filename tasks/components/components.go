// Package components names each vertex's weakly connected component by its
// first vertex.
//
// Every vertex starts with its own number and takes the least that a neighbour
// has. That is safe in any order, so every mode and plan gives the same rows. In
// rounds it takes as many as the widest component has hops, which the auto plan
// cuts short: by a flood in memory, and by union-find across partitions or on disk.
package components

import (
	"cmp"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task. It has none yet.
type Options struct{}

// New returns the task.
func New() *vertex.Task[Options] {
	task := &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "components", WholeGraph: true, Threaded: true, Undirected: true, Unweighted: true,
			Summary: "Find the weakly connected components",
			Example: "volley components friends.csv",
		},
		Prepare: func(input tasks.Input, _ *vertex.Job[Options]) error {
			input.Ignore("nothing in this job is random", "seed")
			return nil
		},
		Program: program,
		// Cut short, the labels show how far each happened to get.
		Amend: func(job vertex.Job[Options], plan *tasks.Plan) { plan.Repeatable = job.Iterations == 0 },
	}
	task.Footprint = func(Options) tasks.Footprint { return footprint(task.Schedule) }
	return task
}

func footprint(s vertex.Schedule) tasks.Footprint {
	f := tasks.Footprint{Vertex: 40}
	if s.Iterations == 0 && cmp.Or(s.Plan, vertex.AutoPlan) == vertex.AutoPlan {
		f.Replica = 24 // by union-find
	}
	return f
}

func program(vertex.Job[Options]) vertex.Program {
	return vertex.Fold{
		Gather: vertex.Min, Update: vertex.Monotonic, Components: true,
		Init: func(v *vertex.Vertex[float64]) float64 {
			v.Activate(-float64(v.ID()))
			return float64(v.ID())
		},
		Apply:   func(_ *vertex.Vertex[float64], label, least float64) float64 { return min(label, least) },
		Columns: []tasks.Column{{Name: "component", Kind: tasks.Vertex}},
		Row:     func(v *vertex.Vertex[float64], rows []float64) []float64 { return append(rows, *v.Value()) },
	}
}
