package build

import (
	"context"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A runReader reads the runs of one writer back, as edges between vertices with
// weights of the graph's kind.
type runReader[W weight] struct {
	plan    *plan
	writer  *RunWriter
	edges   []Edge
	weights []W
	// distributed holds the writer's arcs by window. They are already numbered,
	// reversed and mirrored.
	distributed [][]run
}

func newRunReader[W weight](p *plan, s *RunWriter) (rr *runReader[W], err error) {
	rr = &runReader[W]{plan: p, writer: s}
	if rr.edges, err = memory.AllocDirty[Edge](p.temp, memory.Graph, len(s.edges)); err != nil {
		return nil, err
	}
	rr.weights, err = memory.AllocDirty[W](p.temp, memory.Graph, len(s.edges))
	return rr, err
}

// each calls use for every run, and drops the runs if this is their last use.
// The weights are nil in a graph that has none.
func (rr *runReader[W]) each(ctx context.Context, runs []run, last bool, use func([]Edge, []W) error) error {
	for _, r := range runs {
		decode := func(data []byte) error {
			return use(rr.number(raw.As[Edge](data[:8*r.edges])), rr.widen(r, data[8*r.edges:]))
		}
		err := ctx.Err()
		switch {
		case err != nil:
		case r.held != nil:
			err = decode(r.held)
		default:
			if err = rr.writer.log.Read(r.record, decode); last {
				rr.writer.log.Drop(r.record)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (rr *runReader[W]) number(keys []Edge) []Edge {
	p := rr.plan
	if rr.distributed != nil || p.numbering.Identity() && !p.Reverse {
		return keys
	}
	edges := rr.edges[:len(keys)]
	p.numbering.Apply(raw.As[uint32](raw.Bytes(edges)), raw.As[uint32](raw.Bytes(keys)))
	if p.Reverse {
		for i, e := range edges {
			edges[i] = Edge{e.To, e.From}
		}
	}
	return edges
}

func (rr *runReader[W]) widen(r run, data []byte) []W {
	if rr.plan.kind == csr.NoWeights {
		return nil
	}
	if r.kind == rr.plan.kind {
		return raw.As[W](data)
	}
	weights := rr.weights[:r.edges]
	if r.kind == csr.WholeWeights {
		convert(weights, raw.As[uint32](data))
		return weights
	}
	for i := range weights {
		weights[i] = 1
	}
	return weights
}

// A bin gathers the next run of one window.
type bin[W weight] struct {
	buffer  []byte
	edges   []Edge
	weights []W
	runs    []run
}

func (rr *runReader[W]) newBin(account *memory.Account, arcs int) (bin[W], error) {
	buffer, err := memory.AllocDirty[byte](account, memory.Graph, arcs*(4+rr.plan.kind.ArcSize()))
	if err != nil {
		return bin[W]{}, err
	}
	return bin[W]{buffer: buffer, edges: raw.As[Edge](buffer[:8*arcs])[:0], weights: raw.As[W](buffer[8*arcs:])}, nil
}

func (rr *runReader[W]) empty(t *bin[W]) error {
	count, kind := len(t.edges), rr.plan.kind
	if count == 0 {
		return nil
	}
	copy(t.buffer[8*count:], raw.Bytes(t.weights))
	record, err := rr.writer.log.Append(t.buffer[:count*(4+kind.ArcSize())])
	t.edges, t.runs = t.edges[:0], append(t.runs, run{record: record, edges: count, kind: kind})
	return err
}

// distribute replaces the writer's runs by runs of binArcs arcs that each belong to one window.
func (rr *runReader[W]) distribute(ctx context.Context, windows int, windowOf []uint32, binArcs int) (err error) {
	account := rr.plan.temp.Sub(memory.Unlimited)
	defer account.Close()
	bins := make([]bin[W], windows)
	for i := range bins {
		if bins[i], err = rr.newBin(account, binArcs); err != nil {
			return err
		}
	}
	err = rr.each(ctx, rr.writer.runs, true, func(edges []Edge, weights []W) error {
		if err := rr.fill(bins, windowOf, edges, weights, false); err != nil || !rr.plan.Mirror {
			return err
		}
		return rr.fill(bins, windowOf, edges, weights, true)
	})
	for i := range bins {
		if err == nil {
			err = rr.empty(&bins[i])
		}
		rr.distributed = append(rr.distributed, slices.Clip(bins[i].runs))
	}
	return err
}

func (rr *runReader[W]) fill(bins []bin[W], windowOf []uint32, edges []Edge, weights []W, mirrored bool) error {
	shift := rr.plan.shift % 32
	for i, e := range edges {
		if mirrored {
			if e = (Edge{e.To, e.From}); e.From == e.To {
				continue
			}
		}
		t := &bins[windowOf[e.From>>shift]]
		if weights != nil {
			t.weights[len(t.edges)] = weights[i]
		}
		if t.edges = append(t.edges, e); len(t.edges) == cap(t.edges) {
			if err := rr.empty(t); err != nil {
				return err
			}
		}
	}
	return nil
}
