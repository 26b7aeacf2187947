// Package color gives each vertex a colour, a number from 0, that none of its
// neighbours has. Self-loops and the direction of edges are ignored.
//
// It is greedy: a vertex with no colour, or with a neighbour's, takes the lowest
// that is free, and those of high degree go first. That needs at most one colour
// more than the largest degree. Neighbours that choose at the same time choose
// the same, for ever, so the program runs serializably. Which colouring it finds
// depends on the order of the updates.
package color

import (
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task. It has none yet.
type Options struct{}

// New returns the task.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "color", WholeGraph: true, Threaded: true, Undirected: true, Unweighted: true,
			Summary:   "Colour the vertices so that no neighbours match",
			Example:   "volley color friends.csv",
			Footprint: tasks.Footprint{Vertex: 56, Arc: 4},
		},
		Prepare: func(input tasks.Input, _ *vertex.Job[Options]) error {
			input.Ignore("color draws no random numbers", "seed")
			return nil
		},
		Program: program,
	}
}

// A sum is the set of the neighbours' colours. To keep it small, it covers one
// window of colours, and a vertex that finds its window full tries the next.
const (
	windowWords = 2
	window      = 64 * windowWords
)

const none = -1

type state struct {
	color  int32
	window uint16
	calm   bool // it has seen that no neighbour has its colour
}

// calmVertices is the total that measures progress.
const calmVertices = 0

func program(vertex.Job[Options]) vertex.Program {
	return vertex.GAS[state, uint64]{
		SumWidth: windowWords,
		Init: func(v *vertex.Vertex[state]) {
			v.Value().color = none
			v.Activate(v.OutWeight())
		},
		Gather:   gather,
		Merge:    func(taken, part []uint64) { bitset.Set(taken).Merge(part) },
		Apply:    apply,
		Progress: func(totals vertex.Totals) float64 { return totals[calmVertices] },
		Columns:  []tasks.Column{{Name: "color", Kind: tasks.Whole}},
		Row:      func(v *vertex.Vertex[state], rows []float64) []float64 { return append(rows, float64(v.Value().color)) },
	}
}

func gather(v *vertex.Vertex[state], in *vertex.In[state], taken []uint64) {
	own := v.Value()
	for i := range in.Len() {
		color := in.Value(i).color
		bit := uint32(color - int32(own.window)*window)
		if bit < window && (color != own.color || in.ID(i) != v.ID()) {
			bitset.Set(taken).Add(int(bit))
		}
	}
}

func apply(v *vertex.Vertex[state], taken []uint64) (changed bool) {
	s := v.Value()
	calm := s.color != none && !bitset.Set(taken).Has(int(s.color%window))
	if calm && !s.calm {
		v.Add(calmVertices, 1)
	} else if s.calm && !calm {
		v.Add(calmVertices, -1)
	}
	if s.calm = calm; calm {
		return false
	}
	for free := range window {
		if !bitset.Set(taken).Has(free) {
			s.color = int32(s.window)*window + int32(free)
			return true
		}
	}
	s.color = none
	s.window++
	v.Activate(v.OutWeight())
	return true
}
