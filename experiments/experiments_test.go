package experiments_test

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/cmd"
	"github.com/volley/volley/experiments"
	"github.com/volley/volley/master"
)

// The experiments run this same program, so it must be able to act as volley.
func TestMain(m *testing.M) {
	const actAsVolley = "EXPERIMENTS_TEST_CHILD"
	if os.Getenv(actAsVolley) != "" {
		cmd.Main()
	}
	if err := os.Setenv(actAsVolley, "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// results are the rows of an experiment's CSV.
type results struct {
	*testing.T
	rows [][]string
}

func runTiny(t *testing.T, name string, settings experiments.Settings) results {
	t.Helper()
	var printed bytes.Buffer
	settings.Out, settings.Tables, settings.Quick = t.TempDir(), &printed, true
	if settings.Scale == 0 {
		settings.Scale = 0.01
	}
	if err := experiments.Run(t.Context(), name, settings); err != nil {
		t.Fatal(err)
	}
	read := func(ending string) []byte {
		content, err := os.ReadFile(filepath.Join(settings.Out, strings.TrimSuffix(filepath.Base(name), ".yaml")+ending))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	if !strings.Contains(printed.String(), "too small to judge by") {
		t.Errorf("a quick table does not say what it is worth:\n%s", &printed)
	}
	var picture struct {
		XMLName xml.Name `xml:"svg"`
	}
	rows, err := csv.NewReader(bytes.NewReader(read(".csv"))).ReadAll()
	if err = errors.Join(err, xml.Unmarshal(read(".svg"), &picture)); err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		if !bytes.Contains(read(".md"), []byte("| "+row[1]+" ")) || !bytes.Equal(read(".md"), printed.Bytes()) {
			t.Fatalf("the Markdown lacks %v, or was not printed:\n%s", row, read(".md"))
		}
	}
	return results{t, rows[1:]}
}

// at returns the first run's value, or NaN for one that has none.
func (r results) at(panel, series, x, measure string) float64 {
	r.Helper()
	for _, row := range r.rows {
		if row[0] == panel && row[1] == series && row[2] == x && row[4] == measure {
			if value, err := strconv.ParseFloat(row[5], 64); err == nil {
				return value
			}
			return math.NaN()
		}
	}
	r.Fatalf("there is no %s of %s at %s in %s", measure, series, x, panel)
	return 0
}

func (r results) below(low, high float64) {
	r.Helper()
	if !(low < high) {
		r.Errorf("%v is not below %v", low, high)
	}
}

// What holds of each experiment at any size and on any machine.
var findings = map[string]func(results){
	"batches": func(r results) {
		r.below(r.at("ppr by workload", "1024 walks", "16", "messages per superstep"), r.at("ppr by workload", "1024 walks", "1", "messages per superstep"))
		r.below(r.at("By task", "sssp", "16", "memory per worker"), r.at("By task", "sssp", "1", "memory per worker"))
	},
	"memory": func(r results) {
		r.below(r.at("4 workers", "64 walks", "1", "traffic per worker"), r.at("4 workers", "768 walks", "1", "traffic per worker"))
		r.below(r.at("8 workers", "768 walks", "1", "traffic per worker"), r.at("4 workers", "768 walks", "1", "traffic per worker"))
		r.below(0, r.at("4 workers", "768 walks", "1", "link time"))
	},
	"disk": func(r results) {
		r.below(r.at("ppr out of core", "split by walks", "1", "barriers"), r.at("ppr out of core", "split by walks", "16", "barriers"))
	},
	"cost": func(r results) {
		r.below(r.at("4 workers", "ppr", "4", "time")*4*price/3600, r.at("4 workers", "ppr", "4", "cost"))
	},
	"unequal": func(r results) {
		r.below(0, r.at("640 walks in two batches", "in memory", "320,320", "residual per worker"))
	},
	"sync-async": func(r results) {
		r.below(r.at("PPR, 8 walks", "async", "1", "traffic per worker"), r.at("PPR, 8 walks", "async", "2", "traffic per worker"))
		r.below(r.at("PPR, 8 walks", "sync", "4", "traffic per worker"), r.at("PPR, 512 walks", "sync", "4", "traffic per worker"))
	},
	"replicate": func(r results) {
		r.below(r.at("ppr, 512 walks", "replicate", "4", "traffic per worker"), min(1, r.at("ppr, 512 walks", "hash", "4", "traffic per worker")))
	},
	"tuning": func(r results) {
		r.below(r.at("ppr", "one batch", "1024", "batches"), r.at("ppr", "fit", "1024", "batches"))
	},
	"hybrid": func(r results) {
		r.below(r.at("Time by mode", "ppr", "async", "barriers"), r.at("Time by mode", "ppr", "sync", "barriers"))
	},
	"cuts": func(r results) {
		r.below(r.at("PageRank, 20 iterations", "coordinated", "16", "replication"), r.at("PageRank, 20 iterations", "random", "16", "replication"))
	},
	"schedulers": func(r results) {
		r.below(r.at("PageRank", "optimistic", "1", "aborts"), min(1, r.at("PageRank", "optimistic", "1", "updates")))
	},
	"plans": func(r results) {
		r.below(r.at("Components", "roads", "dependency", "updates"), r.at("Components", "roads", "bulk", "updates"))
		r.below(r.at("Components", "roads", "incremental", "arcs read"), r.at("Components", "roads", "dependency", "arcs read"))
	},
	"peers": func(r results) {
		// The answers agree, or there would be no table.
		r.below(0, r.at("Time for all sources", "gonum", "roads", "sources answered"))
		r.below(0, r.at("Time for all sources", "gonum", "3-hop", "ratio"))
		r.below(0, r.at("Time for all sources", "gonum", "closeness", "sources answered"))
		r.below(255, r.at("Time for all sources", "Volley", "betweenness", "sources answered"))
		r.below(255, r.at("Time for all sources", "Volley", "prepared table", "sources answered"))
		r.below(255, r.at("Time for all sources", "Volley", "push", "sources answered"))
	},
	"scale": func(r results) {
		const series = "ppr, 64 walks a vertex"
		r.below(r.at("Hash partitions", series, "32", "traffic per worker"), r.at("Hash partitions", series, "2", "traffic per worker"))
		for _, measure := range []string{"traffic per worker", "link time"} {
			r.below(1e4*r.at("Hash partitions", series, "32", measure), r.at("Hash partitions", series+" on Twitter (estimate)", "32", measure))
		}
	},
	"network": func(r results) {
		const byWorkers, byRate = "Walks by workers, at 200 Mbit/s", "Walks by link rate, on 8 workers"
		r.below(r.at(byWorkers, "locality", "4", "traffic per worker"), r.at(byWorkers, "hash", "4", "traffic per worker"))
		r.below(r.at(byWorkers, "hash, groups of 2", "8", "traffic per worker"), r.at(byWorkers, "hash", "8", "traffic per worker"))
		r.below(50*r.at(byRate, "hash", "10000", "link time"), r.at(byRate, "hash", "100", "link time"))
		r.below(r.at(byRate, "hash", "100", "link time"), r.at(byRate, "hash", "100", "time"))
	},
}

const price = 900

func TestEveryExperiment(t *testing.T) {
	if testing.Short() {
		t.Skip("starts hundreds of processes")
	}
	for _, name := range experiments.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			findings[name](runTiny(t, name, experiments.Settings{Price: price}))
		})
	}
}

func file(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOwnDescriptionOnOwnGraphShowsAnOverload(t *testing.T) {
	r := runTiny(t, file(t, "own.yaml", `
inputs: {g: {kind: power-law, vertices: 9, edges: 9}}
panels:
  - title: cap
    run: components {g} --plan bulk --iterations 1 --memory {x}
    x: {label: memory, values: [1MiB, 1GiB]}
    series: [{name: one}]
    measures: [updates]
`), experiments.Settings{Graph: file(t, "a graph.txt", "a b\nb c\n")})
	if got := r.at("cap", "one", "1GiB", "updates"); got != 3 || r.rows[0][6] != "overload" || !math.IsNaN(r.at("cap", "one", "1MiB", "updates")) {
		t.Errorf("got %v", r.rows)
	}
}

func TestOwnRoadsTakeThePlaceOfTheGrid(t *testing.T) {
	var ring strings.Builder
	for v := range 777 {
		fmt.Fprintln(&ring, v, (v+1)%777, 1+v%9)
	}
	r := runTiny(t, file(t, "own.yaml", `
inputs: {g: {kind: grid, vertices: 9}, s: {kind: power-law, vertices: 9, edges: 9}}
races:
  - {title: table, job: table, graph: g, sources: 5000, targets: 50, prepared: true}
  - {title: social, job: khop, graph: s, sources: 5}
`), experiments.Settings{Graph: file(t, "ring.txt", ring.String())})
	if got := r.at("Time for all sources", "Volley", "table", "sources answered"); got != 777 || strings.Contains(fmt.Sprint(r.rows), "social") {
		t.Errorf("got %v", r.rows)
	}
}

func TestBadDescriptionsAreRefused(t *testing.T) {
	for want, name := range map[string]string{
		"experiment list": "nothing",
		"panles":          file(t, "a.yaml", "panles: []"),
		`measure "speed"`: file(t, "b.yaml", "panels: [{x: {values: [1]}, series: [{name: a}], measures: [speed]}]"),
	} {
		err := experiments.Run(t.Context(), name, experiments.Settings{Out: t.TempDir()})
		if !errors.Is(err, master.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
