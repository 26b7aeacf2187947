package graph_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/volley/volley/graph"
)

func ExampleLoad() {
	roads := strings.NewReader("from,to,km\nOslo,Bergen,463\nOslo,Lund,545\n")
	g, err := graph.Load(context.Background(), graph.Source{Reader: roads}, graph.Resources{})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()
	oslo, _ := g.IDs.Find("Oslo")
	block := g.Edges.Resident()
	for arc, end := block.Span(oslo); arc < end; arc++ {
		fmt.Printf("%s %v\n", g.IDs.Append(nil, block.Targets[arc]), block.Weight(arc))
	}
	// Output:
	// Bergen 463
	// Lund 545
}
