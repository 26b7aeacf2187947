package master_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks/khop"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/tasks/sssp"
)

func ExampleRun() {
	_, err := master.Run(context.Background(), master.Request{
		Task:   sssp.New(),
		Graph:  graph.Source{Reader: strings.NewReader("a b 1\nb c 2.5\na c 9\n")},
		Job:    configs.Job{Sources: []string{"a"}},
		Output: master.Output{Writer: os.Stdout},
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// source,target,distance
	// a,a,0
	// a,b,1
	// a,c,3.5
}

func ExampleRun_eachRow() {
	task := khop.New()
	task.Hops, task.Summary = 2, true
	report, err := master.Run(context.Background(), master.Request{
		Task:  task,
		Graph: graph.Source{Reader: strings.NewReader("1 2\n2 3\n3 4\n"), Undirected: true},
		Job:   configs.Job{Workers: 2, Partition: configs.Hash},
		Output: master.Output{Each: func(row master.Row) error {
			fmt.Println(row.Source, "has", row.Values[0], "vertices within two hops")
			return nil
		}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Rows, "rows from", report.Workers, "workers")
	// Output:
	// 1 has 2 vertices within two hops
	// 2 has 3 vertices within two hops
	// 3 has 3 vertices within two hops
	// 4 has 2 vertices within two hops
	// 4 rows from 2 workers
}

func ExampleRun_slices() {
	roads := graph.FromEdges([][2]string{{"mill", "ford"}, {"ford", "inn"}, {"mill", "inn"}}, []float64{1, 2.5, 9})
	roads.Undirected = true

	var rows []master.Row
	_, err := master.Run(context.Background(), master.Request{
		Task:  sssp.New(),
		Graph: roads,
		Job:   configs.Job{Sources: []string{"inn"}},
		Output: master.Output{Each: func(row master.Row) error {
			rows = append(rows, row)
			return nil
		}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Println(row.Source, row.Vertex, row.Values[0])
	}
	// Output:
	// inn ford 2.5
	// inn inn 0
	// inn mill 3.5
}

func ExampleSession() {
	ctx := context.Background()
	ring := graph.FromEdges([][2]int{{1, 2}, {2, 3}, {3, 4}, {4, 1}}, nil)
	session, err := master.Open(ctx, master.Config{Graph: ring, Memory: 4 << 30})
	if err != nil {
		panic(err)
	}
	defer func() { _ = session.Close() }()

	near := khop.New()
	near.Hops = 2
	for _, request := range []master.Request{
		{Task: near, Job: configs.Job{Sources: []string{"3"}}},
		{Task: pagerank.New()},
	} {
		request.Output.Each = func(row master.Row) error {
			fmt.Printf("%s:%s %.2f\n", row.Source, row.Vertex, row.Values[0])
			return nil
		}
		if _, err := session.Run(ctx, request); err != nil {
			panic(err)
		}
	}
	// Output:
	// 3:1 2.00
	// 3:4 1.00
	// :1 0.25
	// :2 0.25
	// :3 0.25
	// :4 0.25
}
