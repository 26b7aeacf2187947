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
	Sources           int
}

// peers.py has the same hops and the same number of best rows.
const raceHops = 3

var raceCommands = map[string]string{"distances": "sssp --summary", "khop": "khop --summary --hops 3", "ppr": "ppr --top 20"}

// peerBudget is how long a peer gets for a race at scale 1.
const peerBudget = 4 * time.Second

const raceNote = "Volley's time is that of its whole process, reading the text and writing the rows included. " +
	"A peer's is that of its library calls alone, on all cores, without building its graph; where it has several ways, the fastest. " +
	"A peer answers as many sources as it can in a few seconds, and its time is scaled to all of them. " +
	"A peer's memory is that of one of its processes."

// A course is a race's graph and sources.
type course struct {
	race
	file, folder string
	ids          *graph.IDs
	edges        *graph.Block
	sources      []uint32
}

func (l *lab) runRaces(ctx context.Context, races []race) (sheet, error) {
	s := sheet{title: "Time for all sources", xLabel: "job", note: raceNote, logScale: true, measures: []measure{
		{name: "time", unit: chart.Seconds}, {name: "ratio"}, {name: "peak memory", unit: chart.Bytes}, {name: "sources answered"},
	}}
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
	var list bytes.Buffer
	names := csv.NewWriter(&list)
	for _, v := range rand.New(rand.NewPCG(inputSeed, 0)).Perm(g.IDs.Len())[:min(r.Sources, g.IDs.Len())] {
		c.sources = append(c.sources, uint32(v))
		_ = names.Write([]string{string(g.IDs.Append(nil, uint32(v)))}) // a buffer takes all
	}
	names.Flush()
	return c, errors.Join(os.WriteFile(filepath.Join(l.folder, "sources.txt"), list.Bytes(), 0o600), c.writeArrays())
}

func (l *lab) runRace(ctx context.Context, c *course, s *sheet) error {
	ours, err := l.runVolley(ctx, c)
	if err != nil {
		return err
	}
	add := func(name string, one lap) {
		seconds := one.Seconds * float64(len(c.sources)) / float64(len(one.Answers))
		values := []float64{seconds, seconds / ours.Seconds, float64(one.Peak), float64(len(one.Answers))}
		s.samples = append(s.samples, sample{series: name, x: c.Title, values: values, absent: one.absent})
	}
	add("Volley", ours)
	for _, p := range peers {
		theirs, err := p.run(ctx, c, time.Duration(min(l.Scale, 1)*float64(peerBudget)))
		if err != nil {
			return err
		}
		if err := c.compare(ours, theirs); err != nil {
			return fmt.Errorf("the answers of Volley and %s differ: %w", p.name, err)
		}
		add(p.name, theirs)
	}
	return nil
}

func (l *lab) runVolley(ctx context.Context, c *course) (lap, error) {
	out, start := filepath.Join(l.folder, "rows.csv"), time.Now()
	report, err := l.runJob(ctx, append(strings.Fields(raceCommands[c.Job]+" "+c.Flags),
		c.file, "--undirected", "--raw-ids", "--sources-file", filepath.Join(l.folder, "sources.txt"), "--out", out), 0)
	if report == nil {
		return lap{}, errors.Join(errors.New("the job did not finish"), err)
	}
	result := lap{Seconds: time.Since(start).Seconds(), Peak: report.PeakMemory, Answers: map[int][]float64{}}
	text, err := os.ReadFile(out)
	if err != nil {
		return result, err
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	for i, position := 1, -1; i < len(rows) && err == nil; i++ {
		if i == 1 || rows[i][0] != rows[i-1][0] {
			position++
		}
		cells := rows[i][1:]
		if c.Job == "ppr" {
			vertex, _ := c.ids.Find(cells[0])
			cells[0] = strconv.Itoa(int(vertex))
		}
		for _, cell := range cells {
			value, errValue := strconv.ParseFloat(cell, 64)
			result.Answers[position], err = append(result.Answers[position], value), errors.Join(err, errValue)
		}
	}
	return result, err
}

// leastSharedMass is how much of the score in a peer's best rows must be in ours too.
const leastSharedMass = 0.85

// compare wants the same distances and counts, and nearly the same scores.
func (c *course) compare(ours, theirs lap) error {
	var shared, mass float64
	for position, want := range theirs.Answers {
		got := ours.Answers[position]
		if c.Job != "ppr" {
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*b }) {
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
