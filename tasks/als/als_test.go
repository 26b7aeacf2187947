package als_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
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
	for i := range 8 {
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
