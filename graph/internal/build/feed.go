package build

import (
	"context"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A feed reads the runs of one sink back, as edges between vertices with
// weights of the graph's kind.
type feed[W weight] struct {
	plan    *plan
	sink    *Sink
	edges   []Edge
	weights []W
	// dealt holds the sink's arcs by window. They are already numbered,
	// reversed and mirrored.
	dealt [][]run
}

func newFeed[W weight](p *plan, s *Sink) (f *feed[W], err error) {
	f = &feed[W]{plan: p, sink: s}
	if f.edges, err = memory.AllocDirty[Edge](p.temp, memory.Graph, len(s.edges)); err != nil {
		return nil, err
	}
	f.weights, err = memory.AllocDirty[W](p.temp, memory.Graph, len(s.edges))
	return f, err
}

// each calls use for every run, and drops the runs if this is their last use.
// The weights are nil in a graph that has none.
func (f *feed[W]) each(ctx context.Context, runs []run, last bool, use func([]Edge, []W) error) error {
	for _, r := range runs {
		decode := func(data []byte) error {
			return use(f.number(raw.As[Edge](data[:8*r.edges])), f.widen(r, data[8*r.edges:]))
		}
		err := ctx.Err()
		switch {
		case err != nil:
		case r.held != nil:
			err = decode(r.held)
		default:
			if err = f.sink.log.Read(r.record, decode); last {
				f.sink.log.Drop(r.record)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *feed[W]) number(keys []Edge) []Edge {
	p := f.plan
	if f.dealt != nil || p.numbering.Identity() && !p.Reverse {
		return keys
	}
	edges := f.edges[:len(keys)]
	p.numbering.Apply(raw.As[uint32](raw.Bytes(edges)), raw.As[uint32](raw.Bytes(keys)))
	if p.Reverse {
		for i, e := range edges {
			edges[i] = Edge{e.To, e.From}
		}
	}
	return edges
}

func (f *feed[W]) widen(r run, data []byte) []W {
	if f.plan.kind == csr.NoWeights {
		return nil
	}
	if r.kind == f.plan.kind {
		return raw.As[W](data)
	}
	weights := f.weights[:r.edges]
	if r.kind == csr.WholeWeights {
		convert(weights, raw.As[uint32](data))
		return weights
	}
	for i := range weights {
		weights[i] = 1
	}
	return weights
}

// A tray gathers the next run of one window.
type tray[W weight] struct {
	buffer  []byte
	edges   []Edge
	weights []W
	runs    []run
}

func (f *feed[W]) newTray(account *memory.Account, arcs int) (tray[W], error) {
	buffer, err := memory.AllocDirty[byte](account, memory.Graph, arcs*(4+f.plan.kind.ArcSize()))
	if err != nil {
		return tray[W]{}, err
	}
	return tray[W]{buffer: buffer, edges: raw.As[Edge](buffer[:8*arcs])[:0], weights: raw.As[W](buffer[8*arcs:])}, nil
}

func (f *feed[W]) empty(t *tray[W]) error {
	count, kind := len(t.edges), f.plan.kind
	if count == 0 {
		return nil
	}
	copy(t.buffer[8*count:], raw.Bytes(t.weights))
	record, err := f.sink.log.Append(t.buffer[:count*(4+kind.ArcSize())])
	t.edges, t.runs = t.edges[:0], append(t.runs, run{record: record, edges: count, kind: kind})
	return err
}

// deal replaces the sink's runs by runs of trayArcs arcs that each belong to one window.
func (f *feed[W]) deal(ctx context.Context, windows int, windowOf []uint32, trayArcs int) (err error) {
	account := f.plan.temp.Sub(memory.Unlimited)
	defer account.Close()
	trays := make([]tray[W], windows)
	for i := range trays {
		if trays[i], err = f.newTray(account, trayArcs); err != nil {
			return err
		}
	}
	err = f.each(ctx, f.sink.runs, true, func(edges []Edge, weights []W) error {
		if err := f.fill(trays, windowOf, edges, weights, false); err != nil || !f.plan.Mirror {
			return err
		}
		return f.fill(trays, windowOf, edges, weights, true)
	})
	for i := range trays {
		if err == nil {
			err = f.empty(&trays[i])
		}
		f.dealt = append(f.dealt, slices.Clip(trays[i].runs))
	}
	return err
}

func (f *feed[W]) fill(trays []tray[W], windowOf []uint32, edges []Edge, weights []W, mirrored bool) error {
	shift := f.plan.shift % 32
	for i, e := range edges {
		if mirrored {
			if e = (Edge{e.To, e.From}); e.From == e.To {
				continue
			}
		}
		t := &trays[windowOf[e.From>>shift]]
		if weights != nil {
			t.weights[len(t.edges)] = weights[i]
		}
		if t.edges = append(t.edges, e); len(t.edges) == cap(t.edges) {
			if err := f.empty(t); err != nil {
				return err
			}
		}
	}
	return nil
}
