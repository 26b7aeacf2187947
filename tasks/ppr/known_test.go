package ppr_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/ppr"
)

func TestExcludeKnownIsTheRankingWithoutTheKnown(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for _, g := range effort.Cases(testGraphs()) {
		for _, sets := range []string{"", writeFile(t, seedSets)} {
			task, m := ppr.New(), modelOf(g)
			task.Walks, task.Top, task.SeedSets = 300, 0, sets
			all, _ := enginetest.Run(t, task, g, configs.Job{})
			task.Top, task.ExcludeKnown = 3, true
			want, kept := "source,target,score\n", map[string]int{}
			for _, row := range slices.Collect(strings.Lines(all))[1:] {
				cells := strings.Split(row, ",")
				seeds := scores{cells[0]: 1}
				if sets != "" {
					seeds = seedsOf[cells[0]]
				}
				if !m.known(seeds)[cells[1]] && kept[cells[0]] < task.Top {
					want += row
					kept[cells[0]]++
				}
			}
			for range 3 {
				job := enginetest.Vary(random, configs.Job{Split: []configs.Split{configs.BySources, configs.ByWalks}[random.IntN(2)]})
				if got, _ := enginetest.Run(t, task, g, job); got != want {
					t.Fatalf("%s, %+v: got\n%s\nwant\n%s", g.Name, job, got, want)
				}
			}
		}
	}
}

func (m model) known(seeds scores) map[string]bool {
	known := map[string]bool{}
	for seed := range seeds {
		known[seed] = true
		for _, a := range m[seed] {
			known[a.to] = true
		}
	}
	return known
}
