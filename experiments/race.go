package experiments

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/chart"
)

// A race is one job, for Volley and for every peer.
type race struct {
	Title string
	// Job is a key of raceCommands, Graph the name of an input, and Flags are for Volley.
	Job, Graph, Flags string
	Sources, Targets  int
	// Prepared leaves the building of a hierarchy out of everyone's time.
	Prepared bool
}

// peers.py has the same hops and the same number of best rows.
const raceHops = 3

var raceCommands = map[string]string{
	"distances": "sssp --summary", "khop": "khop --summary --hops 3", "ppr": "ppr --top 20", "closeness": "closeness", "betweenness": "betweenness",
	"table": "sssp --summary",
}

// peerBudget is how long a peer gets for a race at scale 1.
const peerBudget = 4 * time.Second

const raceNote = "Volley's time is that of its whole process, reading the text and writing the rows included. " +
	"A peer's is that of its library calls alone, on all cores, without building its graph; where it has several ways, the fastest. " +
	"A peer answers as many sources as it can in a few seconds, and its time is scaled to all of them. " +
	"NetworKit and rustworkx can only answer every vertex at once, and do. " +
	"RoutingKit's time includes building its hierarchy, and so does Volley's, except in a race that is prepared. " +
	"A peer's memory is that of one of its processes."

// A course is a race's graph and sources.
type course struct {
	race
	file, folder     string
	ids              *graph.IDs
	edges            *graph.Block
	sources, targets []uint32
}

func (l *lab) runRaces(ctx context.Context, races []race) (sheet, error) {
	s := sheet{title: "Time for all sources", xLabel: "job", note: raceNote, logScale: true, measures: []measure{
		{name: "time", unit: chart.Seconds}, {name: "ratio"}, {name: "peak memory", unit: chart.Bytes}, {name: "sources answered"},
	}}
	races, err := l.suited(ctx, races)
	if err != nil {
		return s, err
	}
	for _, r := range races {
		l.Log.Info("racing: " + r.Title)
		c, err := l.layCourse(ctx, r)
		for repeat := 0; repeat < l.Repeats && err == nil; repeat++ {
			err = l.runRace(ctx, c, &s)
		}
		if err != nil {
			return s, fmt.Errorf("%s: %w", r.Title, err)
		}
	}
	return s, nil
}

func (l *lab) layCourse(ctx context.Context, r race) (*course, error) {
	file, err := l.file(r.Graph)
	if err != nil {
		return nil, err
	}
	g, err := graph.Load(ctx, graph.Source{Path: file, Undirected: true}, graph.Resources{})
	if err != nil {
		return nil, err
	}
	c := &course{race: r, file: file, folder: l.folder, ids: g.IDs, edges: g.Edges.Resident()}
	if c.edges == nil {
		return nil, errors.New("the graph is too large to race on")
	}
	c.sources, c.targets = c.draw(r.Sources, 0), c.draw(r.Targets, 1)
	if r.Prepared {
		if err := l.storeHierarchy(ctx, c); err != nil {
			return nil, err
		}
	}
	return c, c.writeArrays()
}

// draw returns so many distinct vertices from a random stream, or all.
func (c *course) draw(count int, stream uint64) (vertices []uint32) {
	for _, v := range rand.New(rand.NewPCG(inputSeed, stream)).Perm(c.ids.Len())[:min(count, c.ids.Len())] {
		vertices = append(vertices, uint32(v))
	}
	return vertices
}

func (c *course) writeIDs(path string, vertices []uint32) error {
	var list bytes.Buffer
	names := csv.NewWriter(&list)
	for _, v := range vertices {
		_ = names.Write([]string{string(c.ids.Append(nil, v))}) // a buffer takes all
	}
	names.Flush()
	return os.WriteFile(path, list.Bytes(), 0o600)
}

func (l *lab) runRace(ctx context.Context, c *course, s *sheet) error {
	ours, err := l.runVolley(ctx, c)
	if err != nil {
		return err
	}
	add := func(name string, one lap) {
		seconds := one.Seconds * float64(len(c.sources)) / float64(len(one.Answers))
		if !c.Prepared {
			seconds += one.Preparation
		}
		values := []float64{seconds, seconds / ours.Seconds, float64(one.Peak), float64(len(one.Answers))}
		s.samples = append(s.samples, sample{series: name, x: c.Title, values: values, absent: one.absent})
	}
	add("Volley", ours)
	for _, p := range peers {
		theirs, err := p.run(ctx, c, time.Duration(min(l.Scale, 1)*float64(peerBudget)))
		if err != nil {
			return err
		}
		same, err := l.overSameSources(ctx, c, ours, theirs)
		if err != nil {
			return err
		}
		if err := c.compare(same, theirs); err != nil {
			return fmt.Errorf("the answers of Volley and %s differ: %w", p.name, err)
		}
		add(p.name, theirs)
	}
	return nil
}

// overSameSources runs Volley again if a peer has summed over only some of the sources.
func (l *lab) overSameSources(ctx context.Context, c *course, ours, theirs lap) (lap, error) {
	if len(theirs.Sums) == 0 || len(theirs.Answers) == len(c.sources) {
		return ours, nil
	}
	part := *c
	part.sources = nil
	for position := range theirs.Answers {
		part.sources = append(part.sources, c.sources[position])
	}
	return l.runVolley(ctx, &part)
}

func (l *lab) runVolley(ctx context.Context, c *course) (lap, error) {
	sources, out := filepath.Join(l.folder, "sources.txt"), filepath.Join(l.folder, "rows.csv")
	words := append(strings.Fields(raceCommands[c.Job]+" "+c.Flags), c.file, "--undirected", "--raw-ids", "--sources-file", sources, "--out", out)
	err := c.writeIDs(sources, c.sources)
	if targets := filepath.Join(l.folder, "targets.txt"); err == nil && len(c.targets) > 0 {
		words, err = append(words, "--targets-file", targets), c.writeIDs(targets, c.targets)
	}
	if err != nil {
		return lap{}, err
	}
	start := time.Now()
	report, err := l.runTrial(ctx, trial{words: words})
	if report == nil {
		return lap{}, errors.Join(errors.New("the job did not finish"), err)
	}
	result := lap{Seconds: time.Since(start).Seconds(), Peak: report.PeakMemory, Answers: map[int][]float64{}}
	text, err := os.ReadFile(out)
	if err != nil {
		return result, err
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err == nil {
		err = c.readAnswers(rows[1:], &result)
	}
	return result, err
}

func (c *course) readAnswers(rows [][]string, into *lap) error {
	position := -1
	for i, row := range rows {
		if i == 0 || row[0] != rows[i-1][0] {
			position++
		}
		cells := row[1:]
		switch c.Job {
		case "ppr":
			vertex, _ := c.ids.Find(cells[0])
			cells[0] = strconv.Itoa(int(vertex))
		case "closeness":
			cells = cells[:1]
		}
		for _, cell := range cells {
			value, err := strconv.ParseFloat(cell, 64)
			switch {
			case err != nil:
				return err
			case c.Job == "betweenness":
				into.Sums = append(into.Sums, value)
			default:
				into.Answers[position] = append(into.Answers[position], value)
			}
		}
	}
	if c.Job == "betweenness" {
		for position := range c.sources {
			into.Answers[position] = nil
		}
	}
	return nil
}

// leastSharedMass is how much of the score in a peer's best rows must be in ours too.
const leastSharedMass = 0.85

func agree(a, b float64) bool { return math.Abs(a-b) <= 1e-9*b }

// compare wants the same distances, counts and centralities, and nearly the same scores.
func (c *course) compare(ours, theirs lap) error {
	for v, want := range theirs.Sums {
		if !agree(ours.Sums[v], want) {
			return fmt.Errorf("%v against %v at vertex %s", ours.Sums[v], want, c.ids.Append(nil, uint32(v)))
		}
	}
	var shared, mass float64
	for position, want := range theirs.Answers {
		got := ours.Answers[position]
		if c.Job != "ppr" {
			if !slices.EqualFunc(got, want, agree) {
				return fmt.Errorf("%v against %v from source %s", got, want, c.ids.Append(nil, c.sources[position]))
			}
			continue
		}
		scores := map[float64]float64{}
		for row := range slices.Chunk(got, 2) {
			scores[row[0]] = row[1]
		}
		for row := range slices.Chunk(want, 2) {
			shared, mass = shared+min(scores[row[0]], row[1]), mass+row[1]
		}
	}
	if shared < leastSharedMass*mass {
		return fmt.Errorf("their best rows share only %.0f%% of their score", 100*shared/mass)
	}
	return nil
}
