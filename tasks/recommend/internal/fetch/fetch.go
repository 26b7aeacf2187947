// Package fetch gives a kernel the adjacency list of any vertex, wherever it
// lies: in memory here, on disk, or with another worker. A method that reads
// only a few lists per source can thus be written once, and gives the same bytes
// on any partitioning.
//
// A kernel says which lists it needs, and steps until all workers have settled.
// Each list comes once, and is kept until the next batch. No vertex may be mirrored.
package fetch

import (
	"cmp"
	"math"
	"slices"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A List is the arcs of one vertex.
type List struct {
	// Targets are vertices of the whole graph, in order.
	Targets []uint32
	// Weights holds theirs from First on, if the graph has any and they were asked for.
	Weights *graph.Block
	First   uint32
}

// Weight returns the weight of the arc to Targets[i].
func (l List) Weight(i int) float64 { return l.Weights.Weight(l.First + uint32(i)) }

// The records of a frame, whose key is a vertex.
const (
	// Requests, without and with weights, have no payload.
	targetsTag frame.Tag = iota
	weightsTag
	// A piece of a list: a word with the list's length above the piece's, then
	// any weights, then the targets.
	pieceTag
)

// A piece holds at most so many arcs.
const pieceArcs = 1024

// A slot says where a list is kept.
type slot struct {
	vertex            uint32
	weighted          bool
	targets, weights  uint32
	length, delivered uint32
}

type request struct {
	local    uint32
	worker   uint16
	weighted bool
}

// Lists are those that one kernel has asked for.
type Lists struct {
	env       tasks.Env
	partition *graph.Partition
	// whole is set if every list is at hand, and then nothing else is used.
	whole *graph.Block

	reader   *csr.Reader
	mailbox  frame.Mailbox
	requests []request
	slotOf   []uint32 // by vertex: an index into slots, plus 1
	slots    []slot
	kept     graph.Block // only Targets and Real
	piece    [1 + pieceArcs + pieceArcs/2]uint64
}

// New returns the lists of a kernel.
func New(env tasks.Env, p *graph.Partition) (l *Lists, err error) {
	l = &Lists{env: env, partition: p, mailbox: frame.Mailbox{Longest: frame.MaxWords}}
	if p.Workers == 1 && p.Edges.Resident() != nil {
		l.whole = p.Edges.Resident()
		return l, nil
	}
	if l.reader, err = p.Edges.NewReader(env.Memory); err != nil {
		return nil, err
	}
	l.slotOf, err = tasks.Alloc[uint32](env.Memory, p.Vertices)
	return l, err
}

// Reset forgets all lists.
func (l *Lists) Reset() {
	for _, s := range l.slots {
		l.slotOf[s.vertex] = 0
	}
	l.slots, l.kept.Targets, l.kept.Real = l.slots[:0], l.kept.Targets[:0], l.kept.Real[:0]
}

// Need asks for the list of a vertex. Every call for one vertex must agree on weighted.
func (l *Lists) Need(out *tasks.Outbox, vertex uint32, weighted bool) (err error) {
	if l.whole != nil || l.slotOf[vertex] != 0 {
		return nil
	}
	weighted = weighted && l.partition.Edges.Weights != csr.NoWeights
	if l.slots, err = buffer.Push(l.env.Memory, l.slots, slot{vertex: vertex, weighted: weighted}); err != nil {
		return err
	}
	l.slotOf[vertex] = uint32(len(l.slots))
	tag := targetsTag
	if weighted {
		tag = weightsTag
	}
	if owner, _ := l.partition.Locate(vertex); owner != l.partition.Index {
		frame.Begin(out, owner, tag, int(vertex), 0, 1)
		return nil
	}
	return l.receive(l.partition.Index, tag, int(vertex), nil)
}

var noWeights graph.Block

// Of returns a list that was needed before the workers last settled. It is
// valid until the next step.
func (l *Lists) Of(vertex uint32) List {
	if l.whole != nil {
		start, end := l.whole.Span(vertex)
		return List{l.whole.Targets[start:end], l.whole, start}
	}
	s := &l.slots[l.slotOf[vertex]-1]
	list := List{Targets: l.kept.Targets[s.targets:][:s.delivered], Weights: &noWeights}
	if s.weighted {
		list.Weights, list.First = &l.kept, s.weights
	}
	return list
}

// Step takes in what has arrived, and answers the requests, reading each block once.
func (l *Lists) Step(s *tasks.Step) error {
	if l.whole != nil {
		return nil
	}
	if err := l.mailbox.Receive(s.Inbox, l.receive); err != nil {
		return err
	}
	slices.SortFunc(l.requests, func(a, b request) int { return cmp.Compare(a.local, b.local) })
	for _, r := range l.requests {
		if err := cmp.Or(l.answer(s.Outbox, r), l.env.Context.Err()); err != nil {
			return err
		}
	}
	s.Vote.Work, l.requests = int64(len(l.requests)), l.requests[:0]
	return nil
}

func pieceWords(arcs int, weighted bool) (weights, all int) {
	if weighted {
		weights = arcs
	}
	return weights, 1 + weights + (arcs+1)/2
}

func (l *Lists) answer(out *tasks.Outbox, r request) error {
	block, err := l.reader.Read(l.partition.Edges.BlockOf(r.local))
	if err != nil {
		return err
	}
	vertex := int(l.partition.Vertex(r.local))
	start, end := block.Span(r.local)
	for first := start; first < end && err == nil; first += min(end-first, pieceArcs) {
		arcs := int(min(end-first, pieceArcs))
		weights, words := pieceWords(arcs, r.weighted)
		piece := l.piece[:words]
		piece[0] = uint64(end-start)<<32 | uint64(arcs)
		for i := range weights {
			piece[1+i] = math.Float64bits(block.Weight(first + uint32(i)))
		}
		targets := raw.As[uint32](raw.Bytes(piece[1+weights:]))
		for i, local := range block.Targets[first:][:arcs] {
			targets[i] = l.partition.Vertex(local)
		}
		if int(r.worker) == l.partition.Index {
			err = l.keep(vertex, piece)
		} else {
			copy(frame.Begin(out, int(r.worker), pieceTag, vertex, words, arcs), piece)
		}
	}
	return err
}

func (l *Lists) receive(from int, tag frame.Tag, vertex int, payload []uint64) (err error) {
	if vertex >= l.partition.Vertices || tag > pieceTag {
		return tasks.ErrBadFrame
	}
	if tag == pieceTag {
		return l.keep(vertex, payload)
	}
	local, own := l.partition.Owned(uint32(vertex))
	if !own {
		return tasks.ErrBadFrame
	}
	l.requests, err = buffer.Push(l.env.Memory, l.requests, request{local, uint16(from), tag == weightsTag})
	return err
}

func (l *Lists) keep(vertex int, piece []uint64) error {
	if l.slotOf[vertex] == 0 || len(piece) == 0 {
		return tasks.ErrBadFrame
	}
	s, arcs := &l.slots[l.slotOf[vertex]-1], int(uint32(piece[0]))
	if s.length == 0 {
		if err := l.reserve(s, int(piece[0]>>32)); err != nil {
			return err
		}
	}
	weights, words := pieceWords(arcs, s.weighted)
	if words != len(piece) || arcs > int(s.length-s.delivered) {
		return tasks.ErrBadFrame
	}
	targets := raw.As[uint32](raw.Bytes(piece[1+weights:]))[:arcs]
	if slices.ContainsFunc(targets, func(v uint32) bool { return int(v) >= l.partition.Vertices }) {
		return tasks.ErrBadFrame
	}
	copy(l.kept.Targets[s.targets+s.delivered:], targets)
	if s.weighted {
		copy(raw.Bytes(l.kept.Real[s.weights+s.delivered:]), raw.Bytes(piece[1:][:weights]))
	}
	s.delivered += uint32(arcs)
	return nil
}

func (l *Lists) reserve(s *slot, length int) (err error) {
	k := &l.kept
	if len(k.Targets)+length > math.MaxUint32 {
		return &memory.LimitError{Ceiling: "a batch can fetch no more than 2^32 arcs"}
	}
	s.targets, s.weights, s.length = uint32(len(k.Targets)), uint32(len(k.Real)), uint32(length)
	if k.Targets, err = tasks.Grow(l.env.Memory, k.Targets, length); err != nil {
		return err
	}
	if k.Targets = k.Targets[:len(k.Targets)+length]; s.weighted {
		if k.Real, err = tasks.Grow(l.env.Memory, k.Real, length); err == nil {
			k.Real = k.Real[:len(k.Real)+length]
		}
	}
	return err
}
