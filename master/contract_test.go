package master_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A puppet is a task whose kernel does what a test tells it to. Unless told
// otherwise, each worker gives a 1 for each source, so a row counts the workers.
type puppet struct {
	seed    func(*puppetKernel) error
	step    func(*puppetKernel, *tasks.Step) error
	harvest func(*puppetKernel, tasks.Rows) error
}

type puppetKernel struct {
	puppet
	tasks.Env
	tasks.Batch
	part *graph.Partition
}

func (puppet) Describe() tasks.Info { return tasks.Info{Name: "puppet"} }
func (puppet) Flags(*flag.FlagSet)  {}
func (puppet) Validate() error      { return nil }

func (puppet) Plan(context.Context, tasks.Input) (tasks.Plan, error) {
	return tasks.Plan{Result: tasks.Result{Shape: tasks.Summary, Columns: []tasks.Column{{Name: "n"}}}}, nil
}

func (p puppet) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	return func(env tasks.Env) (tasks.Kernel, error) {
		return &puppetKernel{puppet: p, Env: env, part: site.Partition}, nil
	}, nil
}

func (k *puppetKernel) Seed(batch tasks.Batch) error {
	if k.Batch = batch; k.seed != nil {
		return k.seed(k)
	}
	return nil
}

func (k *puppetKernel) Step(step *tasks.Step) error {
	if k.step != nil {
		return k.step(k, step)
	}
	return nil
}

func (k *puppetKernel) Harvest(rows tasks.Rows) error {
	if k.harvest != nil {
		return k.harvest(k, rows)
	}
	for source := range k.Sources {
		if err := rows.Add(source, nil, []float64{1}); err != nil {
			return err
		}
	}
	return nil
}

const pathVertices = 40

func path() (g enginetest.Graph) {
	for v := 1; v < pathVertices; v++ {
		g.Text += fmt.Sprintln(v-1, v)
	}
	return g
}

func everyRow(value string) string {
	want := "source,n\n"
	for v := range pathVertices {
		want += fmt.Sprintf("%d,%s\n", v, value)
	}
	return want
}

func hashed(workers int) configs.Job { return configs.Job{Workers: workers, Partition: configs.Hash} }

func capAbove(t *testing.T, extra int64) int64 {
	t.Helper()
	resident, err := machine.Resident()
	if err != nil {
		t.Fatal(err)
	}
	return resident + extra
}

func TestASuperstepSeesTheFramesAndTotalsOfTheOneBefore(t *testing.T) {
	const workers, last = 4, 5
	task := puppet{step: func(k *puppetKernel, step *tasks.Step) error {
		frames := 0
		err := step.Inbox.Receive(func(from int, frame []byte) error {
			if frames++; int(frame[0]) != step.Number-1 || int(frame[1]) != from {
				return fmt.Errorf("step %d got %v from worker %d", step.Number, frame, from)
			}
			return nil
		})
		totals := step.Totals
		if step.Number > 0 && (frames != workers || totals.Sum[0] != 0+1+2+3 || totals.Min[1] != 0 || totals.Max[2] != 3) {
			return errors.Join(err, fmt.Errorf("step %d got %d frames and %+v", step.Number, frames, totals))
		}
		// No worker votes to stay active: frames alone keep the batch going.
		for to := 0; to < workers && step.Number < last; to++ {
			copy(step.Outbox.Room(to, 2, 1), []byte{byte(step.Number), byte(k.part.Index)})
		}
		index := float64(k.part.Index)
		step.Vote.Sum[0], step.Vote.Min[1], step.Vote.Max[2] = index, index, index
		return err
	}}
	job := hashed(workers)
	job.Batches.Count = 1
	got, report := enginetest.Run(t, task, path(), job)
	batch := report.Batches[0]
	if got != everyRow("4") || batch.Supersteps != last+1 || batch.Messages != last*workers*workers || batch.NetworkBytes != 2*last*workers*(workers-1) {
		t.Errorf("got %q after %+v", got, batch)
	}
}

func TestTheBusiestWorkerIsOneThreadOfOneGroup(t *testing.T) {
	task := puppet{step: func(k *puppetKernel, step *tasks.Step) error {
		if step.Number == 0 && k.part.Index == 0 {
			step.Outbox.Room(1, 8*len(k.Sources), 1)
		}
		return step.Inbox.Receive(func(int, []byte) error { return nil })
	}}
	job := hashed(4)
	job.GroupSize, job.Batches.Count = 2, 1
	_, report := enginetest.Run(t, task, path(), job)
	if batch := report.Batches[0]; batch.NetworkBytes != int64(8*batch.Size) || 2*batch.BusiestWorkerBytes != batch.NetworkBytes {
		t.Errorf("two groups shared %d sources, and the busiest sent %d of %d bytes", batch.Size, batch.BusiestWorkerBytes, batch.NetworkBytes)
	}
}

func TestSummariesAddExactly(t *testing.T) {
	// Added as floats, in any order, each 1 would be lost beside 2^53.
	task := puppet{harvest: func(k *puppetKernel, rows tasks.Rows) error {
		if k.part.Index == 0 {
			return rows.Add(0, nil, []float64{1 << 53})
		}
		return rows.Add(0, nil, []float64{1})
	}}
	job := hashed(3)
	job.Sources = []string{"7", "8"}
	job.Batches.Count = 1
	if got, _ := enginetest.Run(t, task, path(), job); got != "source,n\n7,9007199254740994\n8,0\n" {
		t.Errorf("got %q", got)
	}
}

func TestOneGreedySourceCostsARetryAndNoRow(t *testing.T) {
	// Source 29 fits alone, but with few others.
	task := puppet{seed: func(k *puppetKernel) error {
		size := len(k.Sources) << 20
		if k.First <= 29 && 29 < k.First+len(k.Sources) {
			size *= 40
		}
		_, err := tasks.Alloc[byte](k.Memory, size)
		return err
	}}
	job := hashed(2)
	job.Memory = capAbove(t, 200<<20)
	got, report := enginetest.Run(t, task, path(), job)
	if got != everyRow("2") || len(report.Recoveries) == 0 {
		t.Errorf("got %q after %+v", got, report.Recoveries)
	}

	job.Batches.Count, job.Memory = 1, capAbove(t, 200<<20) // the race detector keeps what the first job took
	_, _, err := enginetest.Try(t.Context(), task, path(), job)
	if !errors.Is(err, master.ErrMemory) || !within(askedFor(t, err), 3200<<20, 6400<<20) || !strings.Contains(err.Error(), "--batches auto") {
		t.Errorf("a given batch of 1.6 GiB a worker: %v", err)
	}
}

func TestMessagesSpillOrTheJobIsRefused(t *testing.T) {
	effort.Large(t)
	const records = 6000 // of 16 KiB, to each worker
	task := puppet{step: func(k *puppetKernel, step *tasks.Step) error {
		for i := 0; i < records && step.Number == 0; i++ {
			step.Outbox.Room(1-k.part.Index, tasks.MaxRecord, 1)[0] = byte(i)
		}
		next := 0
		err := step.Inbox.Receive(func(_ int, frame []byte) error {
			for ; len(frame) > 0 && frame[0] == byte(next); frame = frame[tasks.MaxRecord:] {
				next++
			}
			return nil
		})
		if err == nil && next != step.Number*records {
			err = fmt.Errorf("%d records came in order", next)
		}
		return err
	}}
	job := hashed(2)
	job.Memory, job.WorkDir, job.Batches.Count = capAbove(t, 120<<20), t.TempDir(), 1
	_, report := enginetest.Run(t, task, path(), job)
	left, _ := os.ReadDir(job.WorkDir)
	if batch := report.Batches[0]; batch.SpilledBytes == 0 || batch.PeakMemory > report.WorkerBudget || len(left) > 0 {
		t.Errorf("%+v under a budget of %d, leaving %v", batch, report.WorkerBudget, left)
	}
	job.Spill = outofcore.Off
	if _, _, err := enginetest.Try(t.Context(), task, path(), job); !errors.Is(err, master.ErrMemory) {
		t.Errorf("with spilling off: %v", err)
	}
}

func TestTheNextTierRunsTheBatchAgainWithoutRepeatingRows(t *testing.T) {
	task := puppet{seed: func(k *puppetKernel) error {
		if k.First >= 10*(k.Tier+1) && k.Tier < 2 {
			return tasks.ErrNextTier
		}
		return nil
	}}
	job := configs.Job{Workers: 2, Batches: configs.Batches{Count: 1}}
	if got, _ := enginetest.Run(t, task, path(), job); got != everyRow("1") {
		t.Errorf("got %q", got)
	}
}

func TestABrokenTaskIsAnErrorThatKeepsTheOldFile(t *testing.T) {
	for want, task := range map[string]puppet{
		"out of range": {seed: func(k *puppetKernel) error { return fmt.Errorf("%d", k.Sources[pathVertices]) }},
		"its own":      {step: func(*puppetKernel, *tasks.Step) error { return errors.New("its own error") }},
		"out of order": {harvest: func(k *puppetKernel, rows tasks.Rows) error { return rows.Add(len(k.Sources), nil, []float64{1}) }},
	} {
		out := filepath.Join(t.TempDir(), "out.csv")
		if err := os.WriteFile(out, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := master.Run(t.Context(), master.Request{
			Task: task, Graph: graph.Source{Reader: strings.NewReader(path().Text)}, Job: hashed(2), Output: master.Output{Path: out},
		})
		kept, _ := os.ReadFile(out)
		files, _ := os.ReadDir(filepath.Dir(out))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "goroutine") || string(kept) != "old" || len(files) != 1 {
			t.Errorf("%s: got %v, and the folder holds %v with %q", want, err, files, kept)
		}
	}
}

func TestCancellingStopsAJobThatWouldNeverEnd(t *testing.T) {
	for _, mode := range []tasks.Mode{tasks.Sync, tasks.Async} {
		for _, partition := range []configs.Partition{configs.Hash, configs.Replicate} {
			ctx, cancel := context.WithCancel(t.Context())
			task := puppet{step: func(_ *puppetKernel, step *tasks.Step) error {
				if step.Vote.Active = 1; step.Number == 20 {
					cancel()
				}
				return nil
			}}
			_, _, err := enginetest.Try(ctx, task, path(), configs.Job{Workers: 2, Partition: partition, Mode: mode})
			if !errors.Is(err, context.Canceled) {
				t.Errorf("%s, %s: %v", mode, partition, err)
			}
		}
	}
}

func TestBadSettingsNameTheirFlag(t *testing.T) {
	for want, job := range map[string]configs.Job{
		`"nobody" is not a vertex`: {Sources: []string{"1", "nobody"}},
		"add up to the job's 40":   {Batches: configs.Batches{Sizes: []int{30, 9}}},
		"--split walks":            {Split: configs.ByWalks},
		"--partition grid":         {Partition: configs.Grid},
	} {
		if _, _, err := enginetest.Try(t.Context(), puppet{}, path(), job); !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestBatchesAreTheSizesGiven(t *testing.T) {
	for want, batches := range map[string]configs.Batches{"[14 13 13]": {Count: 3}, "[30 1 9]": {Sizes: []int{30, 1, 9}}} {
		_, report := enginetest.Run(t, puppet{}, path(), configs.Job{Batches: batches})
		var sizes []int
		for _, batch := range report.Batches {
			sizes = append(sizes, batch.Size)
		}
		if fmt.Sprint(sizes) != want {
			t.Errorf("got %v, want %s", sizes, want)
		}
	}
}

func TestASampleIsDistinctOrderedAndSeeded(t *testing.T) {
	sample := func(seed uint64) string {
		got, _ := enginetest.Run(t, puppet{}, path(), configs.Job{Sample: 12, Seed: seed})
		return got
	}
	first, rest := sample(1), everyRow("1")
	for line := range strings.Lines(first) {
		var found bool
		if _, rest, found = strings.Cut("\n"+rest, "\n"+line); !found {
			t.Fatalf("%q repeats or is out of order in %q", line, first)
		}
	}
	if strings.Count(first, "\n") != 13 || sample(1) != first || sample(2) == first {
		t.Errorf("seed 1 gives %q, seed 2 %q", first, sample(2))
	}
}
