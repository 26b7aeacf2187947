package ppr_test

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/generate"
	"github.com/volley/volley/internal/testkit/enginetest"
)

var benchFile = flag.String("graph", "", "an undirected, unweighted edge list for the benchmarks, in place of a generated one")

func benchGraph(b *testing.B, weights generate.Weights) enginetest.Graph {
	g := enginetest.Graph{Source: graph.Source{Undirected: true}}
	if *benchFile != "" && weights == generate.None {
		text, err := os.ReadFile(*benchFile)
		if err != nil {
			b.Fatal(err)
		}
		g.Text = string(text)
		return g
	}
	var text strings.Builder
	if err := generate.PowerLaw(&text, 600_000, 2_000_000, 2.5, weights, 1); err != nil {
		b.Fatal(err)
	}
	g.Text = text.String()
	return g
}

// measure runs a job over and over, reports its computing time per source, and
// returns its rows.
func measure(b *testing.B, flags string, g enginetest.Graph, job configs.Job) (csv string) {
	seconds := 0.0
	for b.Loop() {
		rows, report := enginetest.Run(b, withFlags(b, flags), g, job)
		csv, seconds = rows, seconds+report.Seconds.Compute
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*seconds/float64(b.N*max(job.Sample, len(job.Sources))), "ms/source")
	return csv
}

func BenchmarkJobs(b *testing.B) {
	plain, weighted := benchGraph(b, generate.None), benchGraph(b, generate.Fractional)
	for _, c := range []struct {
		name, flags string
		graph       enginetest.Graph
		sources     int
	}{
		{"walks", "--walks 1024", plain, 20_000},
		{"weighted-walks", "--walks 1024", weighted, 20_000},
		{"few-walks", "--walks 32 --top 3", plain, 500_000},
		{"one-source", "--walks 20000000", plain, 1},
		{"push", "--method push --epsilon 1e-6", plain, 64},
		{"precise", "--method precise", plain, 1000},
	} {
		for _, partition := range []configs.Partition{configs.Replicate, configs.Hash} {
			b.Run(c.name+"/"+string(partition), func(b *testing.B) {
				measure(b, c.flags, c.graph, configs.Job{Sample: c.sources, Partition: partition})
			})
		}
	}
}

// BenchmarkPrecision reports the share of the true top 20 that each method
// finds. A target that ties with the 20th counts as one of them.
func BenchmarkPrecision(b *testing.B) {
	b.Run("hubs", func(b *testing.B) { measurePrecision(b, benchGraph(b, generate.None)) })
	b.Run("roads", func(b *testing.B) { measurePrecision(b, roads(b)) })
}

// roads returns a grid that lacks a third of its edges.
func roads(b *testing.B) enginetest.Graph {
	var grid, text strings.Builder
	if err := generate.Grid(&grid, 300, 300, generate.None, 1); err != nil {
		b.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for line := range strings.Lines(grid.String()) {
		if random.IntN(3) > 0 {
			text.WriteString(line)
		}
	}
	return enginetest.Graph{Text: text.String(), Source: graph.Source{Undirected: true}}
}

func measurePrecision(b *testing.B, g enginetest.Graph) {
	const sources, top = 128, 20
	source := g.Source
	source.Path, source.Reader = "graph", strings.NewReader(g.Text)
	loaded, err := graph.Load(b.Context(), source, graph.Resources{})
	if err != nil {
		b.Fatal(err)
	}
	name := func(v int) string { return string(loaded.IDs.Append(nil, uint32(v))) }
	var job configs.Job
	best, wanted := map[[2]string]bool{}, 0
	for first := 0; first < sources; first += lanes {
		var from [lanes]int
		for lane := range from {
			from[lane] = (2*(first+lane) + 1) * loaded.IDs.Len() / (2 * sources)
		}
		exact := powerIteration(loaded.Edges.Resident(), from)
		for lane, s := range from {
			job.Sources = append(job.Sources, name(s))
			targets := bestOf(exact, lane, top)
			wanted += min(len(targets), top)
			for _, v := range targets {
				best[[2]string{name(s), name(v)}] = true
			}
		}
	}
	for _, flags := range []string{
		"--walks=1024", "--walks=16384", "--walks=131072",
		"--method=push --epsilon=1e-4", "--method=push --epsilon=1e-5", "--method=push",
		"--method=precise --epsilon=1e-4", "--method=precise", "--method=precise --epsilon=1e-6",
	} {
		b.Run(strings.ReplaceAll(flags, "--", ""), func(b *testing.B) {
			hits := 0.0
			for s, targets := range parse(b, measure(b, flags+" --top "+strconv.Itoa(top), g, job)) {
				for v := range targets {
					if best[[2]string{s, v}] {
						hits++
					}
				}
			}
			b.ReportMetric(hits/float64(wanted), "precision")
		})
	}
}

const lanes = 32

// powerIteration returns the scores from several sources on an undirected
// graph. It updates in place, which converges in half the sweeps.
func powerIteration(g *graph.Block, from [lanes]int) [][lanes]float64 {
	const restart, sweeps = 0.15, 30
	perArc := make([][lanes]float64, g.End())
	for range sweeps {
		for v := range perArc {
			var sum [lanes]float64
			neighbours := g.ArcsOf(uint32(v)).Targets
			for _, u := range neighbours {
				floats.Add(sum[:], perArc[u][:])
			}
			if lane := slices.Index(from[:], v); lane >= 0 {
				sum[lane] += restart / (1 - restart)
			}
			floats.ScaleTo(perArc[v][:], (1-restart)/float64(len(neighbours)), sum[:])
		}
	}
	for v := range perArc {
		floats.Scale(float64(len(g.ArcsOf(uint32(v)).Targets)), perArc[v][:])
	}
	return perArc
}

// bestOf returns the top vertices of a lane, with those that tie with the last.
func bestOf(exact [][lanes]float64, lane, top int) (best []int) {
	for v := range exact {
		if exact[v][lane] > 1e-6 {
			best = append(best, v)
		}
	}
	slices.SortFunc(best, func(a, b int) int { return cmp.Compare(exact[b][lane], exact[a][lane]) })
	for top < len(best) && exact[best[top]][lane] > exact[best[top-1]][lane]*(1-1e-9) {
		top++
	}
	return best[:min(top, len(best))]
}
