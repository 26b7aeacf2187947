package recommend

import (
	"context"
	"errors"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/recommend/internal/ratings"
	"github.com/volley/volley/tasks/recommend/internal/ridge"
)

// version changes with the method, so that no job resumes from rows that differ.
const version = 1

// A header starts a job's spec, and is its identity. The census follows.
type header struct {
	version, top, items uint64
	ratings.Holdout
}

func identityOf(spec []byte) []byte { return spec[:raw.SizeOf[header]()] }

func (h header) specSize(vertices int) int {
	return raw.SizeOf[header]() + vertices*raw.SizeOf[ratings.Vertex]() + 4*int(h.items)
}

func newSpec(ctx context.Context, g *graph.Graph, top int, holdout ratings.Holdout, m *tasks.Memory) ([]byte, error) {
	head := header{version: version, top: uint64(top), Holdout: holdout}
	for v := range uint32(g.IDs.Len()) {
		if !ratings.IsUser(g, v) {
			head.items++
		}
	}
	spec, err := tasks.Alloc[byte](m, head.specSize(g.IDs.Len()))
	if err != nil {
		return nil, err
	}
	copy(spec, raw.Bytes([]header{head}))
	job, err := viewSpec(spec, g.IDs.Len())
	if err != nil {
		return nil, err
	}
	return spec, job.Take(ctx, g, holdout, m)
}

var errMalformed = errors.New("the job's description is damaged, or comes from another version of Volley")

// viewSpec returns a job that refers to spec.
func viewSpec(spec []byte, vertices int) (*ridge.Job, error) {
	var head [1]header
	rest := spec[copy(raw.Bytes(head[:]), spec):]
	h := head[0]
	if h.version != version || h.items > uint64(vertices) || h.specSize(vertices) != len(spec) {
		return nil, errMalformed
	}
	split := len(rest) - 4*int(h.items)
	census := ratings.Census{Vertices: raw.As[ratings.Vertex](rest[:split]), Popular: raw.As[uint32](rest[split:])}
	if slices.ContainsFunc(census.Popular, func(item uint32) bool { return int(item) >= vertices }) {
		return nil, errMalformed
	}
	return &ridge.Job{Top: int(h.top), Holdout: h.Holdout, Census: census}, nil
}
