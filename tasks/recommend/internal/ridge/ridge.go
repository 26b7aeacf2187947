// Package ridge recommends by ridge regression on each user's nearest neighbours.
//
// Result: for each user, the unseen items with the highest predicted values,
// then the most popular ones if those run out. The bytes are the same under
// every schedule.
//
// Method: the neighbours are the users who share the most with the user, rare
// items counting more (neighbours.go). The user's row of ratings is fitted as a
// weighted sum of their rows, with a penalty on the weights (regression.go).
// What that sum gives an unseen item is its score. Unlike a vote or a random
// walk, the fit does not count neighbours twice who say the same.
//
// Trade-off: close to ridge regression on the whole matrix, whose cost grows
// with the cube of the items, at a bounded cost per user. But it sees nothing
// beyond three steps from the user, and learns no settings from the data.
package ridge

import (
	"cmp"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/rank"
	"github.com/volley/volley/tasks/recommend/internal/fetch"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
)

// A Job is all that a kernel needs besides its partition and its batch.
type Job struct {
	// Top is the number of items per user; 0 is all.
	Top int
	ratings.Holdout
	ratings.Census
}

// MostFetched is about the most bytes of lists that one user needs.
const MostFetched = 4*mostRaters + 12*mostRatings

// A stage fetches what the last one has shown to be needed.
type stage int

const (
	fetchUsers stage = iota
	fetchItems
	fetchNeighbours
)

type kernel struct {
	*Job
	env       tasks.Env
	partition *graph.Partition
	lists     *fetch.Lists
	users     []uint32
	stage     stage

	// own holds the ratings of the user at hand.
	own    []ratings.Rating
	search search
	fit    regression
	list   *rank.List
	// neighbours holds those of each user of this worker in turn, after their number.
	neighbours []uint32
}

// NewKernel returns a kernel for one batch.
func NewKernel(job *Job, p *graph.Partition, env tasks.Env) (tasks.Kernel, error) {
	lists, err := fetch.New(env, p)
	arena := &buffer.Arena{Memory: env.Memory, Err: err}
	return &kernel{
		Job: job, env: env, partition: p, lists: lists, list: rank.New(env.Memory, nil, job.Top),
		search: search{Job: job, arena: arena, lists: lists, overlap: buffer.Make[float32](arena, p.Vertices), nearest: rank.New(env.Memory, nil, mostNeighbours)},
		fit:    regression{Job: job, memory: env.Memory, lists: lists, columnOf: buffer.Make[uint32](arena, p.Vertices)},
	}, arena.Err
}

// Seed implements [tasks.Kernel].
func (k *kernel) Seed(batch tasks.Batch) error {
	k.users, k.stage, k.neighbours = batch.Sources, fetchUsers, k.neighbours[:0]
	k.lists.Reset()
	return nil
}

// eachUser calls do for this worker's share of the batch, with k.own set once
// the users' lists have come.
func (k *kernel) eachUser(do func(source int, user uint32) error) (err error) {
	for source := k.partition.Index; source < len(k.users) && err == nil; source += k.partition.Workers {
		user := k.users[source]
		if k.stage > fetchUsers {
			list := k.lists.Of(user)
			if k.own, err = tasks.Grow(k.env.Memory, k.own[:0], len(list.Targets)); err != nil {
				return err
			}
			k.own = k.Append(k.own, user, list)
		}
		err = cmp.Or(do(source, user), k.env.Context.Err())
	}
	return err
}

// Step implements [tasks.Kernel].
func (k *kernel) Step(s *tasks.Step) error {
	if s.Settled {
		k.stage++
	}
	if s.Settled || s.Number == 0 {
		if err := k.eachUser(func(_ int, user uint32) error { return k.ask(s.Outbox, user) }); err != nil {
			return err
		}
	}
	s.Vote.NextPhase = k.stage < fetchNeighbours
	return k.lists.Step(s)
}

// ask says which lists a user needs from this stage.
func (k *kernel) ask(out *tasks.Outbox, user uint32) (err error) {
	switch k.stage {
	case fetchUsers:
		return k.lists.Need(out, user, true)
	case fetchItems:
		for _, r := range k.search.rarest(k.own) {
			err = cmp.Or(err, k.lists.Need(out, r.Item, false))
		}
		return err
	}
	found, err := k.search.neighbours(user, k.own)
	if err == nil {
		k.neighbours, err = tasks.Grow(k.env.Memory, k.neighbours, 1+len(found))
	}
	if err != nil {
		return err
	}
	k.neighbours = append(append(k.neighbours, uint32(len(found))), found...)
	for _, neighbour := range found {
		err = cmp.Or(err, k.lists.Need(out, neighbour, true))
	}
	return err
}

// Harvest implements [tasks.Kernel].
func (k *kernel) Harvest(rows tasks.Rows) error {
	rest := k.neighbours
	return k.eachUser(func(source int, _ uint32) error {
		neighbours := rest[1:][:rest[0]]
		rest = rest[1+len(neighbours):]
		defer k.fit.reset()
		if err := k.fit.solve(k.own, neighbours); err != nil {
			return err
		}
		if err := k.rank(source); err != nil {
			return err
		}
		return k.list.Emit(rows, 1)
	})
}

// A prediction below this is none. Popular items get scores below it.
const leastScore = 1e-9

func (k *kernel) rank(source int) error {
	if err := k.list.Start(source, len(k.fit.items)+len(k.Popular)); err != nil {
		return err
	}
	missing := cmp.Or(k.Top, math.MaxInt)
	add := func(item uint32, score float64) {
		if missing--; k.list.Admits(item, score) {
			k.list.Add(item, score)
		}
	}
	for column := len(k.own); column < len(k.fit.items); column++ {
		if score := k.fit.predicted[column]; score > leastScore {
			add(k.fit.items[column], score)
		}
	}
	for i := 0; missing > 0 && i < len(k.Popular); i++ {
		item := k.Popular[i]
		if column, ok := k.fit.column(item); !ok || column >= len(k.own) && !(k.fit.predicted[column] > leastScore) {
			add(item, leastScore*(float64(k.Vertices[item].Count)+1)/float64(len(k.Vertices)+1))
		}
	}
	return nil
}
