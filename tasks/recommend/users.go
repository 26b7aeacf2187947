package recommend

import (
	"bytes"
	"cmp"
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
)

// chooseUsers returns those who get recommendations, in the order of the rows.
func (t *Task) chooseUsers(ctx context.Context, in tasks.Input, m *tasks.Memory) (users []uint32, err error) {
	g, named := in.Graph, len(t.Users) > 0 || t.UsersFile != ""
	switch {
	case named && in.Chosen:
		return nil, fault.Inputf("--users and --users-file name the users; leave out --sources, --sources-file and --sample")
	case named:
		return t.namedUsers(ctx, g, m)
	case in.Chosen && !in.Sampled:
		if i := slices.IndexFunc(in.Sources, func(v uint32) bool { return !ratings.IsUser(g, v) }); i >= 0 {
			return nil, fault.Inputf("%s is an item; choose users with --users", g.IDs.Append(nil, in.Sources[i]))
		}
		return in.Sources, nil
	}
	if users, err = allUsers(g, m); err != nil || !in.Sampled {
		return users, err
	}
	return sample(users, len(in.Sources), in.Seed), nil
}

func (t *Task) namedUsers(ctx context.Context, g *graph.Graph, m *tasks.Memory) (users []uint32, err error) {
	add := func(user uint32) (err error) {
		users, err = buffer.Push(m, users, user)
		return err
	}
	for _, id := range t.Users {
		user, ok := g.IDs.Find(g.IDs.Prefix(0) + id)
		if !ok {
			return nil, fault.Inputf("--users: the column %s has no %q", strings.TrimSuffix(g.IDs.Prefix(0), ":"), id)
		}
		if err := add(user); err != nil {
			return nil, err
		}
	}
	if t.UsersFile != "" {
		err = g.ScanSide(ctx, t.UsersFile, 0, add)
	}
	return users, err
}

// allUsers returns them in the order that their ids would have without the
// prefix: numeric if all are whole numbers.
func allUsers(g *graph.Graph, m *tasks.Memory) ([]uint32, error) {
	arena := &buffer.Arena{Memory: m}
	users, numeric := []uint32{}, true
	var text []byte
	idOf := func(user uint32) []byte {
		text = g.IDs.Append(text[:0], user)
		return text[len(g.IDs.Prefix(0)):]
	}
	for v := range uint32(g.IDs.Len()) {
		if ratings.IsUser(g, v) {
			users, numeric = buffer.Append(arena, users, v), numeric && len(bytes.Trim(idOf(v), "0123456789")) == 0
		}
	}
	if numeric {
		slices.SortFunc(users, func(a, b uint32) int { return cmp.Or(cmp.Compare(len(idOf(a)), len(idOf(b))), cmp.Compare(a, b)) })
	}
	return users, arena.Err
}

// sample keeps so many users, all equally likely, in their order.
func sample(users []uint32, count int, seed uint64) []uint32 {
	random, kept := rand.NewPCG(seed, 0), users[:0]
	for i, user := range users {
		if draw, _ := bits.Mul64(random.Uint64(), uint64(len(users)-i)); int(draw) < count-len(kept) {
			kept = append(kept, user)
		}
	}
	return kept
}
