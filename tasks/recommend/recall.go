package recommend

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
	"github.com/volley/volley/tasks/recommend/internal/ridge"
)

// recall measures how many of the hidden ratings the rows find again. It counts
// on the master, where the rows of a checkpoint pass too.
type recall struct {
	top   int
	users []uint32
	// hidden holds each user's hidden items in order, from offsets[user] on.
	hidden  []uint32
	offsets []int64
	// popular is the recall that the most popular unseen items have for each user.
	popular []float32

	emit  func(source, vertex uint32, values []float64) error
	found float64 // the sum of the users' recalls
}

// addRecall passes the rows of a plan through a recall.
func addRecall(ctx context.Context, plan *tasks.Plan, in tasks.Input) error {
	r, err := tasks.Once(in.PerJob, "recommend recall", func(m *tasks.Memory) (*recall, error) {
		job, err := viewSpec(plan.Spec, in.Graph.IDs.Len())
		if err != nil {
			return nil, err
		}
		r := &recall{top: job.Top, users: plan.Sources}
		return r, r.hide(ctx, in.Graph, job, m)
	})
	if err != nil {
		return err
	}
	plan.Result.Reduce = &tasks.Reduction{Result: plan.Result, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		r.emit = env.Emit
		return r, nil
	}}
	plan.Conclude = r.conclude
	return nil
}

func (r *recall) hide(ctx context.Context, g *graph.Graph, job *ridge.Job, m *tasks.Memory) error {
	arena := &buffer.Arena{Memory: m}
	r.offsets, r.popular = buffer.Make[int64](arena, g.IDs.Len()+1), buffer.Make[float32](arena, g.IDs.Len())
	if arena.Err != nil {
		return arena.Err
	}
	return ratings.EachUser(ctx, g, m, func(user uint32, items []uint32) error {
		r.offsets[user] = int64(len(r.hidden))
		for _, item := range items {
			if job.Hides(user, item) {
				r.hidden = buffer.Append(arena, r.hidden, item)
			}
		}
		r.offsets[user+1] = int64(len(r.hidden))
		hidden, hits := len(r.hiddenOf(user)), 0
		for i, left := 0, cmp.Or(job.Top, math.MaxInt); hits < hidden && left > 0 && i < len(job.Popular); i++ {
			if _, rated := slices.BinarySearch(items, job.Popular[i]); !rated {
				left--
			} else if job.Hides(user, job.Popular[i]) {
				left, hits = left-1, hits+1
			}
		}
		r.popular[user] = float32(hits) / float32(max(hidden, 1))
		return arena.Err
	})
}

func (r *recall) hiddenOf(user uint32) []uint32 { return r.hidden[r.offsets[user]:r.offsets[user+1]] }

// Add implements [tasks.Reducer].
func (r *recall) Add(source int, items []uint32, scores []float64) error {
	hidden := r.hiddenOf(r.users[source])
	for i, item := range items {
		if _, hit := slices.BinarySearch(hidden, item); hit {
			r.found += 1 / float64(len(hidden))
		}
		if err := r.emit(uint32(source), item, scores[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}

// Finish implements [tasks.Reducer].
func (r *recall) Finish() error { return nil }

func (r *recall) conclude(figures map[string]float64, log *slog.Logger) {
	var tested, popular float64
	for _, user := range r.users {
		if len(r.hiddenOf(user)) > 0 {
			tested, popular = tested+1, popular+float64(r.popular[user])
		}
	}
	if tested == 0 {
		log.Warn("--holdout hid no rating of these users, so there is no recall to give; raise it")
		return
	}
	figures["recall"], figures["popular_recall"], figures["tested_users"] = r.found/tested, popular/tested, tested
	at := ""
	if r.top > 0 {
		at = fmt.Sprint(" at ", r.top)
	}
	log.Info(fmt.Sprintf("Recall%s is %.3f, where the most popular items have %.3f (mean over %.0f users with hidden ratings).", at, r.found/tested, popular/tested, tested))
}
