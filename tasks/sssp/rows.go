package sssp

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/compensated"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// errBadRows is for rows that no kernel gives.
var errBadRows = errors.New("a worker sent distances that the job cannot have")

// reduction returns the master's step from the kernels' rows to the job's, or
// nil if they are the same.
func (t *Task) reduction(q *question, in tasks.Input) *tasks.Reduction {
	columns := search.Query{Options: search.Options{Paths: t.Paths}}.Result().Columns
	switch {
	case t.Routes && t.PairsFile != "":
		return pairRoutes(q, in.Graph)
	case t.Routes:
		return targetRoutes(q, in.Graph)
	case t.PairsFile != "":
		return pairDistances(q, in.Graph, columns)
	case t.Summary && t.Nearest:
		return summaries(q.Origins, q.nearestRow)
	case t.Summary && t.Top > 0:
		return summaries(in.Sources, topRow)
	case t.Nearest:
		return nearestSources(q, columns)
	case t.Top > 0 && t.Paths:
		return topPaths(q, in.Graph, columns)
	case t.Top > 0:
		return topDistances(t.Top, columns)
	}
	return nil
}

// byRow is a [tasks.Reducer] that takes one row at a time.
type byRow struct {
	add    func(position int, vertex uint32, values []float64) error
	finish func() error // may be nil
}

func (r byRow) Add(position int, vertices []uint32, values []float64) error {
	for i, vertex := range vertices {
		width := len(values) / len(vertices)
		if err := r.add(position, vertex, values[i*width:][:width]); err != nil {
			return err
		}
	}
	return nil
}

func (r byRow) Finish() error {
	if r.finish == nil {
		return nil
	}
	return r.finish()
}

// topRow reads a kernel's row for a Top: its source's position, and its distance.
func topRow(position int, values []float64) (int, float64, error) {
	distance := math.Abs(values[0])
	if distance > math.MaxFloat64 {
		return 0, 0, search.ErrTooFar
	}
	return position, distance, nil
}

// nearestRow is topRow for the search from all origins.
func (q *question) nearestRow(_ int, values []float64) (int, float64, error) {
	rank := values[len(values)-1]
	if !(rank >= 0 && rank < float64(len(q.Origins))) {
		return 0, 0, errBadRows
	}
	return int(rank), values[0], nil
}

func topDistances(top int, columns []tasks.Column) *tasks.Reduction {
	result := tasks.Result{Shape: tasks.Ranked, Columns: columns, Top: top}
	return &tasks.Reduction{Result: result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		row := make([]float64, 1)
		return byRow{add: func(position int, target uint32, values []float64) (err error) {
			if _, row[0], err = topRow(position, values); err != nil {
				return err
			}
			return env.Emit(uint32(position), target, row)
		}}, nil
	}}
}

func nearestSources(q *question, columns []tasks.Column) *tasks.Reduction {
	result := tasks.Result{Shape: tasks.Edges, Columns: columns}
	return &tasks.Reduction{Result: result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		return byRow{add: func(position int, target uint32, values []float64) error {
			rank, _, err := q.nearestRow(position, values)
			if err != nil {
				return err
			}
			return env.Emit(q.Origins[rank], target, values[:len(columns)])
		}}, nil
	}}
}

// summaries folds rows into one for each of the sources. The rows come in one
// order under every setting, so the totals are the same too.
func summaries(sources []uint32, read func(position int, values []float64) (int, float64, error)) *tasks.Reduction {
	type summary struct {
		reached, farthest float64
		total             compensated.Sum
	}
	result := search.Query{Options: search.Options{Summary: true}}.Result()
	result.Shape, result.Keys = tasks.PerVertex, []tasks.Key{{Name: "source"}}
	return &tasks.Reduction{Result: result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		all, err := tasks.Alloc[summary](env.Memory, len(sources))
		add := func(position int, target uint32, values []float64) error {
			i, distance, err := read(position, values)
			if err == nil && target != sources[i] {
				all[i].reached, all[i].farthest = all[i].reached+1, max(all[i].farthest, distance)
				if all[i].total.Add(distance); all[i].total.Value() > math.MaxFloat64 {
					return search.ErrTooFar
				}
			}
			return err
		}
		finish := func() error {
			row := make([]float64, 3)
			for i, s := range all {
				row[0], row[1], row[2] = s.reached, s.total.Value(), s.farthest
				if err := env.Emit(0, sources[i], row); err != nil {
					return err
				}
			}
			return nil
		}
		return byRow{add, finish}, err
	}}
}

// pairDistances holds a distance for each distinct pair until all are known.
func pairDistances(q *question, g *graph.Graph, columns []tasks.Column) *tasks.Reduction {
	result := tasks.Result{Shape: tasks.Edges, Columns: columns}
	return &tasks.Reduction{Result: result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		const unreached = -1
		distances, err := tasks.Alloc[float64](env.Memory, len(q.Targets))
		buffer.Fill(distances, unreached)
		add := func(position int, target uint32, values []float64) error {
			place, found := q.place(position, target)
			if !found {
				return errBadRows
			}
			distances[place] = values[0]
			return nil
		}
		write := func(p pair, place int) (bool, error) {
			if distances[place] == unreached {
				return false, nil
			}
			return true, env.Emit(p.source(), p.target(), distances[place:][:1])
		}
		return byRow{add, func() error { return q.writePairs(g, env.Log, write) }}, err
	}}
}

// writePairs goes through the pairs in the file's order, each with its place in
// Targets, and warns of those for which write has no rows.
func (q *question) writePairs(g *graph.Graph, log *slog.Logger, write func(p pair, place int) (reached bool, err error)) error {
	unreached, first := 0, pair(0)
	for _, p := range q.pairs {
		position, _ := slices.BinarySearch(q.sources, p.source())
		place, _ := q.place(position, p.target())
		if reached, err := write(p, place); err != nil {
			return err
		} else if !reached {
			if unreached++; unreached == 1 {
				first = p
			}
		}
	}
	if unreached == 0 {
		return nil
	}
	verb, within := "are", ""
	if unreached == 1 {
		verb = "is"
	}
	if q.Limit < math.Inf(1) {
		within = " within --max-distance"
	}
	log.Warn(fmt.Sprintf("%d of %d pairs %s unreachable%s and left out; the first is from %q to %q",
		unreached, len(q.pairs), verb, within, g.IDs.Append(nil, first.source()), g.IDs.Append(nil, first.target())))
	return nil
}
