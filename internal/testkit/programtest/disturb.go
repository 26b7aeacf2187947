package programtest

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

// A wrapped task has its kernels replaced.
type wrapped struct {
	tasks.Task
	wrap func(kernel tasks.Kernel, worker int) tasks.Kernel
}

func (w wrapped) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	launch, err := w.Task.Install(ctx, site)
	return func(env tasks.Env) (tasks.Kernel, error) {
		kernel, err := launch(env)
		return w.wrap(kernel, site.Partition.Index), err
	}, err
}

// Flicker returns the task with random supersteps passed off as asynchronous
// steps. That tries far more changes of mode than hybrid mode would make.
func Flicker(task tasks.Task, seed uint64) tasks.Task {
	return wrapped{task, func(kernel tasks.Kernel, worker int) tasks.Kernel {
		return flickering{kernel, rand.New(rand.NewPCG(seed, uint64(worker)))}
	}}
}

type flickering struct {
	tasks.Kernel
	random *rand.Rand
}

func (f flickering) Step(step *tasks.Step) error {
	defer func(async bool) { step.Async = async }(step.Async)
	step.Async = step.Async || !step.Settled && f.random.IntN(3) == 0
	return f.Kernel.Step(step)
}

// Resume runs a job under first until it has made so many updates, saves it,
// breaks it off, and finishes it under second. It takes over a second, asleep.
func Resume(t testing.TB, task tasks.Task, g enginetest.Graph, updates int64, first, second configs.Job) (string, *master.Report) {
	t.Helper()
	first.Checkpoint = t.TempDir()
	second.Checkpoint = first.Checkpoint
	b := &breaker{updates: updates}
	broken := wrapped{task, func(kernel tasks.Kernel, _ int) tasks.Kernel { return breakingKernel{kernel, b} }}
	if _, _, err := enginetest.Try(t.Context(), broken, g, first); err == nil || !strings.Contains(err.Error(), errBrokenOff.Error()) {
		t.Fatalf("%+v was to be broken off, but ended with %v", first, err)
	}
	return enginetest.Run(t, task, g, second)
}

var errBrokenOff = errors.New("broken off for a test")

// A breaker pauses its task once it has made enough updates, keeps it from
// ending until the engine has saved it, and then fails.
type breaker struct {
	updates int64
	done    atomic.Int64
	// lastStep is the step that made enough, counted from 1. In sync mode all
	// workers must finish that one.
	lastStep atomic.Int64
	saved    atomic.Bool
}

type breakingKernel struct {
	tasks.Kernel
	*breaker
}

func (k breakingKernel) Step(step *tasks.Step) error {
	if k.saved.Load() {
		return errBrokenOff
	}
	defer func(pausing bool) { step.Pausing = pausing }(step.Pausing)
	last := k.lastStep.Load()
	if last > 0 && (step.Async || int64(step.Number) >= last) {
		step.Pausing = true
		time.Sleep(10 * time.Millisecond)
	}
	err := k.Kernel.Step(step)
	if k.done.Add(step.Vote.Work) >= k.updates {
		k.lastStep.CompareAndSwap(0, int64(step.Number)+1)
		step.Vote.Active++
	}
	return err
}

func (k breakingKernel) Save() error {
	k.saved.Store(k.lastStep.Load() > 0)
	return k.Kernel.(tasks.Saver).Save()
}

// Together runs subtests at once, however few the cores: they mostly sleep.
func Together(t *testing.T, subtests map[string]func(*testing.T)) {
	var all sync.WaitGroup
	for name, subtest := range subtests {
		all.Go(func() { t.Run(name, subtest) })
	}
	all.Wait()
}
