package als_test

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/als"
	"github.com/volley/volley/vertex"
)

const users, items, rank = 90, 60, 3

// planted returns a matrix of low rank, and a table of two fifths of its entries.
func planted(header string) (entry func(user, item int) float64, ratings enginetest.Graph) {
	random := rand.New(rand.NewPCG(1, 1))
	var factors [users + items][rank]float64
	for v := range factors {
		for i := range rank {
			factors[v][i] = random.NormFloat64()
		}
	}
	entry = func(user, item int) float64 { return floats.Dot(factors[user][:], factors[users+item][:]) }
	var text strings.Builder
	text.WriteString(header)
	for cell := range users * items {
		if user, item := cell/items, cell%items; random.IntN(5) < 2 {
			fmt.Fprintf(&text, "%d,%d,%v\n", user, item, entry(user, item))
		}
	}
	return entry, enginetest.Graph{Text: text.String()}
}

func fit() *vertex.Task[als.Options] {
	task := als.New()
	task.Options = als.Options{Rank: rank, Regularization: 1e-4, Holdout: 0.1}
	task.Schedule.Iterations = 40
	return task
}

func vectors(t *testing.T, csv string) map[string][]float64 {
	byID := map[string][]float64{}
	for _, line := range strings.Fields(csv)[1:] {
		cells := strings.Split(line, ",")
		for _, cell := range cells[1:] {
			factor, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				t.Fatal(err)
			}
			byID[cells[0]] = append(byID[cells[0]], factor)
		}
	}
	return byID
}

func TestAPlantedMatrixIsRecovered(t *testing.T) {
	entry, ratings := planted("user,item,rating\n")
	random := rand.New(rand.NewPCG(2, 2))
	for i := range effort.Trials(8) {
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		csv, report := enginetest.Run(t, fit(), ratings, job)
		found, worst := vectors(t, csv), 0.0
		for cell := range users * items {
			user, item := cell/items, cell%items
			predicted := floats.Dot(found[fmt.Sprint("user:", user)], found[fmt.Sprint("item:", item)])
			worst = max(worst, math.Abs(predicted-entry(user, item)))
		}
		used, held := report.Figures["training_rmse"], report.Figures["held_out_rmse"]
		if worst > 0.05 || !(0 < used && used < held && held < 0.01) {
			t.Errorf("%+v: an entry is off by %v; figures %v", job, worst, report.Figures)
		}
	}
}

// table returns two fifths of the entries of a matrix.
func table(entry func(user, item int) float64) enginetest.Graph {
	var text strings.Builder
	text.WriteString("user,item,rating\n")
	for cell, random := 0, rand.New(rand.NewPCG(3, 3)); cell < users*items; cell++ {
		if random.IntN(5) < 2 {
			fmt.Fprintf(&text, "%d,%d,%v\n", cell/items, cell%items, entry(cell/items, cell%items))
		}
	}
	return enginetest.Graph{Text: text.String()}
}

func TestRatingsOfAnySizeAreFitted(t *testing.T) {
	entry, _ := planted("")
	for _, size := range []float64{1e-300, 1e-6, 0.01, 1e8, -1e300} {
		task := als.New()
		task.Options.Rank = rank
		csv, report := enginetest.Run(t, task, table(func(user, item int) float64 { return size * entry(user, item) }), configs.Job{})
		found := vectors(t, csv)
		miss := floats.Dot(found["user:7"], found["item:9"])/size - entry(7, 9)
		if relative := report.Figures["training_rmse"] / math.Abs(size); !(math.Abs(miss) < 0.1 && relative > 0 && relative < 0.05) {
			t.Errorf("at size %v an entry is off by %v of it, and the error is %v", size, miss, relative)
		}
	}
}

func TestUnseenItemsAreScoredByTheMean(t *testing.T) {
	var ratings enginetest.Graph
	for item := range 200 {
		ratings.Text += fmt.Sprintln(item%5, item, 4)
	}
	for _, biases := range []bool{false, true} {
		task := als.New()
		task.Options.Holdout, task.Options.Biases = 0.3, biases
		_, report := enginetest.Run(t, task, ratings, configs.Job{})
		if held, known := report.Figures["held_out_rmse"]; !known || held > 1e-9 {
			t.Errorf("biases %v: figures %v", biases, report.Figures)
		}
	}
}

func TestARatingIsTheProductPlusBothBiases(t *testing.T) {
	effort.Large(t)
	product, _ := planted("")
	entry := func(user, item int) float64 { return 50 + float64(user%3) - float64(item%4) + product(user, item) }
	random := rand.New(rand.NewPCG(4, 4))
	for _, mode := range programtest.Modes {
		task, job := fit(), enginetest.VaryWhole(random, configs.Job{Mode: mode})
		task.Options.Biases = true
		csv, _ := enginetest.Run(t, task, table(entry), job)
		found := vectors(t, csv)
		for cell := range users * items {
			u, v := found[fmt.Sprint("user:", cell/items)], found[fmt.Sprint("item:", cell%items)]
			if miss := floats.Dot(u[:rank], v[:rank]) + u[rank] + v[rank] - entry(cell/items, cell%items); !(math.Abs(miss) < 0.05) {
				t.Fatalf("%+v: entry %d is off by %v", job, cell, miss)
			}
		}
	}
}

func TestWithBiasesNoiseIsNotFitted(t *testing.T) {
	noise := rand.New(rand.NewPCG(5, 5))
	task := als.New()
	task.Options.Biases, task.Options.Holdout = true, 0.2
	_, report := enginetest.Run(t, task, table(func(user, item int) float64 { return float64(user%2+item%2) + noise.NormFloat64() }), configs.Job{})
	// The noise alone gives 1, and the mean the root of 1.5.
	if held, mean := report.Figures["held_out_rmse"], report.Figures["held_out_rmse_of_mean"]; held > 1.12 || math.Abs(mean-math.Sqrt(1.5)) > 0.08 {
		t.Errorf("figures %v", report.Figures)
	}
}

func TestHeldOutRatingsAreNotFitted(t *testing.T) {
	_, ratings := planted("")
	task := fit()
	// Vectors this long fit anything, and their sums do not fit in one record.
	task.Options.Rank, task.Schedule.Iterations = 50, 2
	_, report := enginetest.Run(t, task, ratings, configs.Job{Workers: 2, Partition: configs.RandomCut})
	if report.Figures["training_rmse"] > 0.01 || report.Figures["held_out_rmse"] < 0.5 {
		t.Errorf("figures %v", report.Figures)
	}
}

func TestTurnsAreKeptAcrossAResume(t *testing.T) {
	_, ratings := planted("")
	task := fit()
	task.Schedule.Iterations = 4
	want, _ := enginetest.Run(t, task, ratings, configs.Job{Workers: 1})
	subtests := map[string]func(*testing.T){}
	for i, mode := range []tasks.Mode{tasks.Sync, tasks.Async, tasks.Serializable} {
		subtests[string(mode)] = func(t *testing.T) {
			first := configs.Job{Workers: 2, Partition: configs.Hash, Mode: mode}
			got, _ := programtest.Resume(t, task, ratings, users, first, configs.Job{Workers: 1 + i, Partition: configs.Grid})
			programtest.Near(t, string(mode), programtest.Last(t, got), programtest.Last(t, want), 1e-6)
		}
	}
	programtest.Together(t, subtests)
}

func TestRefusals(t *testing.T) {
	ratings := enginetest.Graph{Text: "1 2 3\n"}
	for words, options := range map[string]als.Options{
		"--rank":           {Regularization: 1},
		"--regularization": {Rank: 1},
		"--holdout":        {Rank: 1, Regularization: 1, Holdout: 1},
	} {
		task := als.New()
		task.Options = options
		programtest.Refused(t, task, ratings, configs.Job{}, words)
	}
}

func TestOnlyAFitThatStillImprovesGetsAWarning(t *testing.T) {
	_, ratings := planted("user,item,rating\n")
	random := rand.New(rand.NewPCG(5, 5))
	for _, biases := range []bool{false, true} {
		errorAfter := map[int]float64{}
		for _, limit := range []int{2, 3, 19, 20} {
			task := als.New()
			task.Options.Rank, task.Options.Biases, task.Schedule.Iterations = rank, biases, limit
			var log strings.Builder
			report, err := master.Run(t.Context(), master.Request{
				Task: task, Graph: graph.Source{Path: "ratings", Reader: strings.NewReader(ratings.Text)},
				Job:    configs.Job{Workers: 1 + random.IntN(3), Partition: configs.Hash},
				Output: master.Output{Writer: io.Discard}, Log: slog.New(slog.NewTextHandler(&log, nil)),
			})
			if err != nil {
				t.Fatal(err)
			}
			figures := report.Figures
			if errorAfter[limit] = figures["training_rmse"]; errorAfter[limit-1] == 0 {
				continue
			}
			got, want := figures["last_improvement"], 1-errorAfter[limit]/errorAfter[limit-1]
			if math.Abs(got-want) > 1e-4 || figures["still_active"] == 0 || strings.Contains(log.String(), "did not settle") != (limit == 3) {
				t.Errorf("biases %t, %d iterations: improved by %v; figures %v\n%s", biases, limit, want, figures, &log)
			}
		}
	}
}
