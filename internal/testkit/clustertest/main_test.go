//go:build unix

package clustertest_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/volley/volley/cmd"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness"
	"github.com/volley/volley/tasks/closeness"
	"github.com/volley/volley/tasks/khop"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/recommend"
	"github.com/volley/volley/tasks/sssp"
)

// Variables for the processes that the tests start.
const (
	// asCommand makes the test binary the volley command.
	asCommand = "CLUSTERTEST_COMMAND"
	// paceVariable slows every superstep by a duration, so that a job is still
	// running when its fault comes, however fast the machine is.
	paceVariable = "CLUSTERTEST_PACE"
	// stallVariable makes the process's first superstep last a duration.
	stallVariable = "CLUSTERTEST_STALL"
	// dieVariable, as in "Seed:3", kills the process in that call of a kernel's Seed or Sum.
	dieVariable = "CLUSTERTEST_DIE"
	// fewFilesVariable, if set, lets the process have only 32 open files.
	fewFilesVariable = "CLUSTERTEST_FEW_FILES"
)

// While a file of this name is in its folder, a process crawls from this superstep on.
const (
	brakeFile = "brake"
	brakeStep = 120
)

var seed = flag.Uint64("seed", 1, "chooses the moments and the victims of faults")

// folder holds what all tests share.
var folder string

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		go exitWithParent()
		if os.Getenv(fewFilesVariable) != "" {
			_ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 32, Max: 32}) // its test fails if this does
		}
		cmd.Main(paced{ppr.New()}, paced{sssp.New()}, paced{khop.New()}, paced{pagerank.New()},
			paced{closeness.New()}, paced{betweenness.New()}, paced{recommend.New()}, unthreaded{pagerank.New()})
	}
	os.Exit(run(m))
}

func run(m *testing.M) int {
	_ = flag.Set("test.parallel", "8") // the tests mostly wait for timeouts
	var err error
	if folder, err = os.MkdirTemp("", "clustertest-"); err == nil {
		defer func() { _ = os.RemoveAll(folder) }()
		err = writeGraph(graphPath(), 2000)
	}
	if err != nil {
		fmt.Println(err)
		return 1
	}
	return m.Run()
}

// exitWithParent leaves no process behind if the tests are killed.
func exitWithParent() {
	for parent := os.Getppid(); os.Getppid() == parent; {
		time.Sleep(time.Second)
	}
	os.Exit(1)
}

// unthreaded is a whole-graph task that takes a partition for each thread.
type unthreaded struct{ tasks.Task }

func (u unthreaded) Describe() tasks.Info {
	info := u.Task.Describe()
	info.Name, info.Threaded = "unthreaded", false
	return info
}

// paced is a task that takes its time.
type paced struct{ tasks.Task }

func (p paced) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	launch, err := p.Task.Install(ctx, site)
	return func(env tasks.Env) (tasks.Kernel, error) {
		kernel, err := launch(env)
		if saver, ok := kernel.(tasks.Saver); ok {
			return struct {
				pacedKernel
				tasks.Saver
			}{pacedKernel{kernel}, saver}, err
		}
		if summer, ok := kernel.(tasks.Summer); ok {
			return pacedSummer{pacedKernel{kernel}, summer}, err
		}
		return pacedKernel{kernel}, err
	}, err
}

type pacedKernel struct{ tasks.Kernel }

type pacedSummer struct {
	pacedKernel
	summer tasks.Summer
}

func (k pacedSummer) Sum(rows tasks.Rows) error {
	dieIfDue("Sum", &sums)
	return k.summer.Sum(rows)
}

var seeds, sums atomic.Int64

func dieIfDue(method string, calls *atomic.Int64) {
	if os.Getenv(dieVariable) == fmt.Sprint(method, ":", calls.Add(1)) {
		os.Exit(1)
	}
}

var stall = sync.OnceFunc(func() {
	if pause := durationOf(stallVariable); pause > 0 {
		fmt.Fprintln(os.Stderr, "stalling")
		time.Sleep(pause)
	}
})

// Seed is slower than a step, for the sake of batches that have only one.
func (k pacedKernel) Seed(batch tasks.Batch) error {
	dieIfDue("Seed", &seeds)
	time.Sleep(10 * durationOf(paceVariable))
	return k.Kernel.Seed(batch)
}

func (k pacedKernel) Step(step *tasks.Step) error {
	stall()
	if _, err := os.Stat(brakeFile); err == nil && step.Number >= brakeStep {
		time.Sleep(300 * time.Millisecond)
	}
	time.Sleep(durationOf(paceVariable))
	return k.Kernel.Step(step)
}

func durationOf(variable string) time.Duration {
	duration, _ := time.ParseDuration(os.Getenv(variable)) // zero if unset
	return duration
}
