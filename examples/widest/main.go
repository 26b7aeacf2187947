// Widest is volley with one more command. From each source, it finds the widest
// path to every vertex: the one whose lightest edge is heaviest.
package main

import (
	"flag"
	"math"

	"github.com/volley/volley/cmd"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

type options struct{ Above float64 }

// A node's value is the widest path to it so far, and a message offers another.
type node = vertex.Node[float64, float64]

func program(job vertex.Job[options]) vertex.Program {
	return vertex.Pregel[float64, float64]{
		Compute: func(n *node, offers []float64) {
			n.VoteToHalt()
			width := math.Inf(1)
			if !n.IsSource() {
				width = offers[0] // the combiner has left only the widest
			}
			if width > max(*n.Value(), job.Options.Above) {
				*n.Value() = width
				n.Broadcast(width)
			}
		},
		Along:     math.Min,
		Combiner:  vertex.CombineWith(math.Max),
		Unordered: true,
		Columns:   []tasks.Column{{Name: "width"}},
		Row: func(n *node, rows []float64) []float64 {
			if n.IsSource() || *n.Value() == 0 {
				return rows
			}
			return append(rows, *n.Value())
		},
	}
}

func main() {
	cmd.Main(&vertex.Task[options]{
		Info: tasks.Info{Name: "widest", Summary: "Widest paths from many sources"},
		Bind: func(flags *flag.FlagSet, o *options) {
			flags.Float64Var(&o.Above, "above", 0, "use only edges heavier than `W`")
		},
		Program: program,
	})
}
