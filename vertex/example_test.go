package vertex_test

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Katz centrality counts the walks that end at a vertex, each worth half as
// much for every edge.
func ExampleFold() {
	type node = vertex.Vertex[float64]
	katz := vertex.Fold{
		Gather: vertex.Sum, Update: vertex.Linear,
		Init: func(v *node) float64 {
			v.Activate(0)
			return 1
		},
		Apply:   func(_ *node, _, sum float64) float64 { return 1 + sum/2 },
		Columns: []tasks.Column{{Name: "katz"}},
		Row:     func(v *node, rows []float64) []float64 { return append(rows, *v.Value()) },
	}
	_, err := master.Run(context.Background(), master.Request{
		Task: &vertex.Task[struct{}]{
			Info:    tasks.Info{Name: "katz", WholeGraph: true},
			Program: func(vertex.Job[struct{}]) vertex.Program { return katz },
		},
		Graph:  graph.Source{Path: "links", Reader: strings.NewReader("1 2\n2 3\n1 3\n")},
		Output: master.Output{Writer: os.Stdout},
	})
	if err != nil {
		fmt.Println(err)
	}
	// Output:
	// vertex,katz
	// 1,1
	// 2,1.5
	// 3,2.25
}
