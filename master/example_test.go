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
