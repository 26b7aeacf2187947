package vertex

import (
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/gas"
)

func (g GAS[V, A]) footprint(input tasks.Input, mode tasks.Mode) tasks.Footprint {
	return gasFootprint(g.erase(), input, mode)
}

func (f Fold) footprint(input tasks.Input, mode tasks.Mode) tasks.Footprint {
	return gasFootprint(f.erase(), input, mode)
}

func gasFootprint(p gas.Program, input tasks.Input, mode tasks.Mode) (f tasks.Footprint) {
	const word = 8
	sum, serial := float64(word*p.SumWords), mode == tasks.Serializable || p.Progress != nil
	f.Vertex = float64(word*p.ValueWords) + word + 2 // with its arcs' weight and some bits
	if p.Second == nil {
		f.Vertex += sum
	}
	if p.Fold != nil {
		f.Vertex += word + 2
	}
	if input.Partitioned {
		// A replica's slot at its owner, and the lists that lead there.
		f.Vertex += sum + 40
	}
	if serial || mode == tasks.Async || mode == tasks.Hybrid {
		f.Vertex += 24 // the queue, and latches
	}
	lists := 0.0
	switch {
	case p.MessageWords > 0:
		// Each arc has its slot, and messages of this round and the next.
		lists, f.Arc = 1, float64(4+2*word*p.MessageWords)
	case p.Reweigh != nil:
		lists = 2
	case p.Fold == nil || serial:
		if input.Streamed {
			lists++
		}
		if input.Graph.Directed || input.Partitioned {
			lists++
		}
	}
	f.Vertex += 4 * lists
	f.Arc += lists * float64(input.Graph.Edges.Weights.ArcSize())
	return f
}

func (p Pregel[V, M]) footprint(tasks.Input, tasks.Mode) (f tasks.Footprint) {
	message := float64(raw.SizeOf[M]())
	// A value, an inbox, and a broadcast in a list that doubles.
	f.Pair = float64(raw.SizeOf[V]()) + max(message, 8) + 2*(message+8)
	f.Vertex = f.Pair + 16
	if p.Combiner.c.Merge == nil {
		f.Arc = 2 * (message + 8) // a message may wait on every arc
	}
	return f
}
