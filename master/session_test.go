package master_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/components"
)

func openSession(t testing.TB, g enginetest.Graph, config master.Config) *master.Session {
	t.Helper()
	config.Graph = graph.Source{Reader: strings.NewReader(g.Text)}
	s, err := master.Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func runIn(ctx context.Context, s *master.Session, task tasks.Task, job configs.Job) (string, error) {
	var csv strings.Builder
	_, err := s.Run(ctx, master.Request{Task: task, Job: job, Output: master.Output{Writer: &csv}})
	return csv.String(), err
}

func TestASessionGivesTheRowsOfSeparateRuns(t *testing.T) {
	all := loads(t, 90)
	g := all["sssp"].graph // khop drops its weights, and components its directions
	known := []tasks.Task{all["walks"].task, all["sssp"].task, all["khop"].task, components.New()}
	want := make([]string, len(known))
	for i, task := range known {
		want[i], _ = enginetest.Run(t, task, g, configs.Job{})
	}
	_, cluster := startCluster(t, known...)
	for _, config := range []master.Config{
		{},
		{Workers: 3, Partition: configs.Hash},
		{Workers: 2, Partition: configs.Hash, Spill: outofcore.Always},
		{Workers: 4, Partition: configs.Locality, GroupSize: 2},
		{Workers: 3, Server: cluster.Server, GroupSize: 3},
		{Workers: 3, Server: cluster.Server},
		{Workers: 3, Server: cluster.Server, Partition: configs.Hash},
	} {
		s := openSession(t, g, config)
		var callers sync.WaitGroup
		for seed := range uint64(3) {
			callers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				for range effort.Trials(6) {
					i := random.IntN(len(known))
					job := configs.Job{Mirror: []int{configs.MirrorAuto, 2}[random.IntN(2)]}
					if got, err := runIn(t.Context(), s, known[i], job); err != nil || got != want[i] {
						t.Errorf("%s: same rows: %v, error: %v, in %+v", known[i].Describe().Name, got == want[i], err, config)
					}
				}
			})
		}
		callers.Wait()
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	}
}

// A tabled task counts how often it builds a table of its partition.
type tabled struct {
	puppet
	built *atomic.Int64
}

func (p tabled) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	_, err := tasks.Once(site.PerGraph, "table", func(m *tasks.Memory) ([]byte, error) {
		p.built.Add(1)
		return tasks.Alloc[byte](m, 1<<20)
	})
	if err == nil {
		_, err = tasks.Alloc[byte](site.Memory, 1<<20)
	}
	if err != nil {
		return nil, err
	}
	return p.puppet.Install(ctx, site)
}

func TestASessionKeepsItsTablesThroughFailuresAndNothingElse(t *testing.T) {
	var built atomic.Int64
	s := openSession(t, path(), master.Config{Workers: 2, Partition: configs.Hash})
	var budgets []int64
	for round := range 4 {
		var csv strings.Builder
		report, err := s.Run(t.Context(), master.Request{Task: tabled{built: &built}, Output: master.Output{Writer: &csv}})
		if err != nil || csv.String() != everyRow("2") {
			t.Fatalf("round %d: %q, %v", round, csv.String(), err)
		}
		budgets = append(budgets, report.WorkerBudget)

		ctx, cancel := context.WithCancel(t.Context())
		endless := puppet{step: func(_ *puppetKernel, step *tasks.Step) error {
			if step.Vote.Active = 1; step.Number == 3 && round%2 == 0 {
				cancel()
			} else if step.Number == 3 {
				panic("a bug")
			}
			return nil
		}}
		if _, err := runIn(ctx, s, endless, configs.Job{}); round%2 == 0 != errors.Is(err, context.Canceled) || err == nil {
			t.Errorf("round %d: the bad job ended with %v", round, err)
		}
		cancel()
	}
	if built.Load() != 2 || budgets[1] != budgets[3] {
		t.Errorf("%d tables built for 2 partitions, with the budgets %v", built.Load(), budgets)
	}
}

func TestASessionRefusesWhatItCannotChange(t *testing.T) {
	s := openSession(t, path(), master.Config{Workers: 2})
	out := master.Output{Each: func(master.Row) error { return nil }}
	for want, request := range map[string]master.Request{
		"Workers": {Task: puppet{}, Output: out, Job: configs.Job{Workers: 3}},
		"Graph":   {Task: puppet{}, Output: out, Graph: graph.Source{Undirected: true}},
	} {
		if _, err := s.Run(t.Context(), request); !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error about %s, got %v", want, err)
		}
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := runIn(t.Context(), s, puppet{}, configs.Job{}); err == nil || !strings.Contains(err.Error(), "closed") {
		t.Errorf("after Close: %v", err)
	}
}

func TestRowsMayBeKept(t *testing.T) {
	var kept []master.Row
	task := puppet{harvest: func(k *puppetKernel, rows tasks.Rows) error {
		for i, source := range k.Sources {
			if err := rows.Add(i, nil, []float64{float64(source)}); err != nil {
				return err
			}
		}
		return nil
	}}
	_, err := master.Run(t.Context(), master.Request{
		Task: task, Graph: graph.Source{Reader: strings.NewReader(path().Text)}, Job: configs.Job{Batches: configs.Batches{Count: 3}},
		Output: master.Output{Each: func(row master.Row) error {
			kept = append(kept, row)
			return nil
		}},
	})
	if err != nil || len(kept) != pathVertices {
		t.Fatalf("%d rows, %v", len(kept), err)
	}
	for i, row := range kept {
		if got, want := fmt.Sprint(row), fmt.Sprintf("{%d  [%d] []}", i, i); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAPanicInEachIsTheCallers(t *testing.T) {
	for _, partition := range []configs.Partition{configs.Replicate, configs.Hash} {
		s := openSession(t, path(), master.Config{Workers: 2, Partition: partition})
		func() {
			defer func() {
				stack := make([]byte, 1<<16)
				if value := recover(); value != "mine" || !strings.Contains(string(stack[:runtime.Stack(stack, false)]), "callback.Write") {
					t.Errorf("%s: recovered %v, or without its stack", partition, value)
				}
			}()
			_, _ = s.Run(t.Context(), master.Request{Task: puppet{}, Output: master.Output{Each: func(master.Row) error { panic("mine") }}})
		}()
		if _, err := runIn(t.Context(), s, puppet{}, configs.Job{}); err != nil {
			t.Errorf("%s: the next job: %v", partition, err)
		}
	}
}

func TestAFailureBeforeTheCommitKeepsTheOldFile(t *testing.T) {
	out, refusal := filepath.Join(t.TempDir(), "out.csv"), errors.New("no report")
	if err := os.WriteFile(out, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	var rows int64
	_, err := openSession(t, path(), master.Config{}).Run(t.Context(), master.Request{
		Task: puppet{}, Output: master.Output{Path: out},
		BeforeCommit: func(r *master.Report) error {
			rows = r.Rows
			return refusal
		},
	})
	if kept, _ := os.ReadFile(out); !errors.Is(err, refusal) || string(kept) != "old" || rows != pathVertices {
		t.Errorf("got %v after %d rows, and the file holds %q", err, rows, kept)
	}
}
