package ratings

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
)

// How strongly an item's popularity, and a user's activity, are discounted. Like
// the constants of package ridge, they suit both dense and sparse data.
const itemExponent, userExponent = 0.15, 0.25

// A Vertex is a user or an item.
type Vertex struct {
	// Count is the number of its ratings that are not hidden.
	Count uint32
	// Factor scales each of them. That of users makes a usual row about 1 long.
	Factor float32
}

// A Census is what every worker must know about all users and items.
type Census struct {
	Vertices []Vertex
	// Popular lists the items by falling count, ties in vertex order.
	Popular []uint32
}

// IsUser tells the first column's vertices from the second's.
func IsUser(g *graph.Graph, vertex uint32) bool {
	side, _ := g.IDs.Side(vertex)
	return side == 0
}

// EachUser calls use with every user in vertex order, and the items that they
// rated, hidden ones included, each once.
func EachUser(ctx context.Context, g *graph.Graph, m *tasks.Memory, use func(user uint32, items []uint32) error) error {
	var items []uint32
	defer func() { tasks.Free(m, items) }()
	return csr.EachBlock(g.Edges, m, func(block *graph.Block) (err error) {
		for user := block.First; user < block.End() && err == nil; user++ {
			if !IsUser(g, user) {
				continue
			}
			start, end := block.Span(user)
			if items, err = tasks.Grow(m, items[:0], int(end-start)); err == nil {
				err = cmp.Or(use(user, slices.Compact(append(items, block.Targets[start:end]...))), ctx.Err())
			}
		}
		return err
	})
}

// Take counts the ratings of a graph into c, whose slices have their lengths and are zero.
func (c Census) Take(ctx context.Context, g *graph.Graph, holdout Holdout, m *tasks.Memory) error {
	err := EachUser(ctx, g, m, func(user uint32, items []uint32) error {
		for _, item := range items {
			if !holdout.Hides(user, item) {
				c.Vertices[user].Count++
				c.Vertices[item].Count++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var users, ratings, squares float64
	popular := c.Popular[:0]
	for v := range uint32(len(c.Vertices)) {
		vertex := &c.Vertices[v]
		if count := float64(vertex.Count); IsUser(g, v) {
			users, ratings = users+min(count, 1), ratings+count
		} else {
			vertex.Factor = float32(math.Pow(max(count, 1), -itemExponent))
			squares += float64(count * float64(vertex.Factor*vertex.Factor))
			popular = append(popular, v)
		}
	}
	for v := range uint32(len(c.Vertices)) {
		if vertex := &c.Vertices[v]; vertex.Count > 0 && IsUser(g, v) {
			vertex.Factor = float32(math.Pow(float64(vertex.Count)*users/ratings, -userExponent) * math.Sqrt(users/squares))
		}
	}
	slices.SortFunc(popular, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(c.Vertices[b].Count, c.Vertices[a].Count), cmp.Compare(a, b))
	})
	return nil
}
