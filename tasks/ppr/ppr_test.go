package ppr_test

import (
	"errors"
	"flag"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/ppr"
)

func withFlags(t testing.TB, line string) *ppr.Task {
	t.Helper()
	task, flags := ppr.New(), flag.NewFlagSet("ppr", flag.ContinueOnError)
	task.Flags(flags)
	if err := flags.Parse(strings.Fields(line)); err != nil {
		t.Fatal(err)
	}
	return task
}

func wantInputError(t *testing.T, err error, naming string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), naming) {
		t.Errorf("got %v, not an input error that names %q", err, naming)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for _, line := range []string{
		"--restart 0", "--restart 1.5", "--restart NaN", "--damping 1", "--damping -0.1", "--restart 0.3 --damping 0.9",
		"--restart 0.15 --damping 0.5", "--walks 0", "--walks 3000000000", "--top -1", "--epsilon 0", "--epsilon NaN",
	} {
		wantInputError(t, withFlags(t, line).Validate(), strings.Fields(line)[0])
	}
	wantInputError(t, (&ppr.Task{}).Validate(), "--method")
}

func TestDampingIsTheOtherSideOfRestart(t *testing.T) {
	want, _ := enginetest.Run(t, withFlags(t, "--method push --restart 0.3"), testGraphs()[1], configs.Job{})
	for _, line := range []string{"--damping 0.7", "--damping 0.7 --restart 0.3"} {
		if got, _ := enginetest.Run(t, withFlags(t, "--method push "+line), testGraphs()[1], configs.Job{}); got != want {
			t.Errorf("%s gives\n%s\nnot\n%s", line, got, want)
		}
	}
}

func TestBadSeedSetsAreNamed(t *testing.T) {
	task, g := ppr.New(), testGraphs()[0]
	for rows, naming := range map[string]string{
		"":                     "no rows",
		"q,0,1\nq,nobody,1\n":  `line 3: the graph has no vertex "nobody"`,
		"q,0,-1\n":             "line 2",
		"q,0,1\nq,1,heavy\n":   "line 3",
		"q,0,1\nlight,1,0\n":   `"light"`,
		"q,0,1\nq,1,1\nlone\n": "line 4",
	} {
		task.SeedSets = writeFile(t, "query,vertex,weight\n"+rows)
		_, _, err := enginetest.Try(t.Context(), task, g, configs.Job{})
		wantInputError(t, err, naming)
	}
	task.SeedSets = writeFile(t, seedSets)
	_, _, err := enginetest.Try(t.Context(), task, g, configs.Job{Sample: 1})
	wantInputError(t, err, "--sample")
}

func TestWeightsThatOverflowASum(t *testing.T) {
	g := enginetest.Graph{Text: "0 1 1e308\n0 2 1e308\n"}
	_, _, err := enginetest.Try(t.Context(), newPush(1e-6), g, configs.Job{})
	wantInputError(t, err, "--method walk")
	csv, _ := enginetest.Run(t, ppr.New(), g, configs.Job{})
	if got := parse(t, csv)["0"]; min(got["1"], got["2"]) < 0.15 {
		t.Errorf("walks give %v", got)
	}
}
