package master_test

import (
	"flag"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/khop"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/sssp"
)

// The tasks' own tests hold their answers against independent ones. Here they
// are a load under which the engine must not change an answer.
type load struct {
	task  tasks.Task
	graph enginetest.Graph
}

func withFlags(t testing.TB, task tasks.Task, flags string) tasks.Task {
	t.Helper()
	set := flag.NewFlagSet("test", flag.ContinueOnError)
	task.Flags(set)
	if err := set.Parse(strings.Fields(flags)); err != nil {
		t.Fatal(err)
	}
	return task
}

func loads(t testing.TB, vertices int) map[string]load {
	random := rand.New(rand.NewPCG(1, 1))
	plain := enginetest.RandomGraph(random, vertices, 4*vertices, nil)
	weighted := enginetest.RandomGraph(random, vertices, 4*vertices, func() float64 { return float64(random.IntN(50)) / 8 })
	return map[string]load{
		"walks": {withFlags(t, ppr.New(), "--walks 60 --top 4"), weighted},
		"sssp":  {withFlags(t, sssp.New(), ""), weighted},
		"khop":  {withFlags(t, khop.New(), "--hops 3 --summary"), plain},
	}
}
