// Package rounds finds the dependencies of a few sources at once, with any
// weights and any number of paths, on any partition, with edges in memory or on disk.
//
// No worker can order all vertices by distance, so it goes in phases:
//
//  1. Relax arcs, nearest vertices first, until no distance falls (distances.go).
//  2. Tell each copy its vertex's distance, and count the arcs into each vertex
//     that lie on shortest paths.
//  3. Count paths. A vertex passes its count on in the round after the last of
//     those arcs has delivered, so the rounds are a topological order.
//  4. Pull dependencies through the same rounds in reverse.
//
// It scans each arc at least four times, and takes three barriers or more for
// each arc of the longest shortest path. So it runs only where the others cannot.
package rounds

import (
	"cmp"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// Bytes returns the most memory that a local id takes, with so many lanes.
func Bytes(width int) int { return 24 + 56*width }

// A node is one lane of one local id.
type node struct {
	paths      brandes.Count
	dependency float64
	// awaited counts the tight arcs, and for an owner the copies, yet to deliver.
	awaited int
}

// A reply holds a node's paths and its dependency.
const replyWords = brandes.CountWords + 1

type search struct {
	*brandes.Site
	group []brandes.Source
	// distances are infinite, and nodes zero, except in the lanes reached.
	distances     []float64
	nodes         []node
	next, reached *brandes.LaneSet
	levels        brandes.Levels[brandes.Entry]
	// senders are the copies that delivered paths in each round.
	senders brandes.Levels[brandes.Address]
	scanner brandes.Scanner
	// phase runs the next round, and is nil after the last.
	phase func(*tasks.Step) error
}

// New returns the method for one worker.
func New(site *brandes.Site) (brandes.Method, error) {
	width, arena := site.Width, buffer.Arena{Memory: site.Memory}
	size := width * site.Part.Size()
	s := &search{Site: site, distances: buffer.Make[float64](&arena, size), nodes: buffer.Make[node](&arena, size)}
	buffer.Fill(s.distances, math.Inf(1))
	s.levels.Memory, s.senders.Memory = site.Memory, site.Memory
	var errNext, errReached, errScanner error
	s.next, errNext = brandes.NewLaneSet(site)
	s.reached, errReached = brandes.NewLaneSet(site)
	s.scanner, errScanner = brandes.NewScanner(site)
	return s, cmp.Or(arena.Err, errNext, errReached, errScanner)
}

func (s *search) at(local uint32, lane int) int { return int(local)*s.Width + lane }

func (s *search) Start(group []brandes.Source) error {
	for _, local := range s.reached.Locals() {
		buffer.Fill(s.distances[s.at(local, 0):][:s.Width], math.Inf(1))
		clear(s.nodes[s.at(local, 0):][:s.Width])
	}
	s.reached.Clear()
	s.group, s.phase = group, s.relaxSources
	return nil
}

func (s *search) Round(step *tasks.Step) (done bool, err error) {
	err = s.phase(step)
	return s.phase == nil, err
}

// eachOwnSource calls use for the sources that this worker owns.
func (s *search) eachOwnSource(use func(local uint32, lane int)) {
	for lane, source := range s.group {
		if local, ok := s.Part.Owned(source.Vertex); ok {
			use(local, lane)
		}
	}
}

// eachTight calls use for each lane of the entries and each arc that lies on a
// shortest path in it. The arc's sum is nil unless it is wanted.
func (s *search) eachTight(entries []brandes.Entry, use func(from *node, to uint32, lane int, arcSum *float64)) error {
	return s.scanner.Scan(entries, func(block *graph.Block, entries []brandes.Entry, arcSums []float64) {
		for _, e := range entries {
			start, end := block.Span(e.Row)
			for i := start; i < end; i++ {
				to, weight := block.Targets[i], block.Weight(i)
				if i > start && to == block.Targets[i-1] { // the lightest parallel arc is first
					continue
				}
				var arcSum *float64
				if arcSums != nil {
					arcSum = &arcSums[i]
				}
				for _, lane := range brandes.Lanes(e.Lanes) {
					if from := s.at(e.Row, lane); brandes.Tight(s.distances[from], weight, s.distances[s.at(to, lane)]) {
						use(&s.nodes[from], to, lane, arcSum)
					}
				}
			}
		}
	})
}

// countArcs has the final distances of copies too. A copy that awaits any arc
// tells its owner to await it.
func (s *search) countArcs(step *tasks.Step) error {
	if err := s.receiveDistances(step); err != nil {
		return err
	}
	reached, err := s.reached.Stack(&s.levels)
	if err != nil {
		return err
	}
	s.levels.Pop()
	for len(reached) > 0 && int(reached[len(reached)-1].Row) >= s.Part.Own {
		reached = reached[:len(reached)-1]
	}
	err = s.eachTight(reached, func(_ *node, to uint32, lane int, _ *float64) {
		if s.nodes[s.at(to, lane)].awaited++; int(to) >= s.Part.Own {
			s.next.Add(to, 1<<lane)
		}
	})
	s.next.TakeCopies(s.Part.Own, func(e brandes.Entry) { s.ToOwner(step, e, 0) })
	s.phase = s.startPaths
	return err
}

func (s *search) startPaths(step *tasks.Step) error {
	err := s.FromCopies(step, 0, func(from brandes.Address, _ []uint64) error {
		for _, lane := range brandes.Lanes(from.Lanes) {
			s.nodes[s.at(from.Row, lane)].awaited++
		}
		return nil
	})
	s.eachOwnSource(func(local uint32, lane int) {
		s.nodes[s.at(local, lane)].paths = brandes.One()
		s.next.Add(local, 1<<lane)
	})
	s.phase = s.countPaths
	return cmp.Or(err, s.senders.Begin(0), s.pushPaths(step))
}

func (s *search) countPaths(step *tasks.Step) error {
	// The first sum counts the vertices of the last round on all workers.
	if step.Totals.Sum[0] == 0 {
		s.phase = s.pullDependencies
		return s.phase(step)
	}
	if err := s.senders.Begin(0); err != nil {
		return err
	}
	err := s.FromCopies(step, brandes.CountWords, func(from brandes.Address, words []uint64) error {
		for rank, lane := range brandes.Lanes(from.Lanes) {
			s.deliver(brandes.DecodeCount(words[rank*brandes.CountWords:]), from.Row, lane)
		}
		return s.senders.Push(from)
	})
	return cmp.Or(err, s.pushPaths(step))
}

func (s *search) deliver(paths brandes.Count, local uint32, lane int) {
	n := &s.nodes[s.at(local, lane)]
	n.paths.Add(paths)
	if n.awaited--; n.awaited == 0 {
		s.next.Add(local, 1<<lane)
	}
}

func (s *search) pushPaths(step *tasks.Step) error {
	level, err := s.next.Stack(&s.levels)
	if err != nil {
		return err
	}
	s.next.Clear()
	step.Vote.Sum[0], step.Vote.Work = float64(len(level)), int64(len(level))
	err = s.eachTight(level, func(from *node, to uint32, lane int, _ *float64) { s.deliver(from.paths, to, lane) })
	s.next.TakeCopies(s.Part.Own, func(e brandes.Entry) {
		words := s.ToOwner(step, e, brandes.CountWords)
		for rank, lane := range brandes.Lanes(e.Lanes) {
			s.nodes[s.at(e.Row, lane)].paths.Encode(words[rank*brandes.CountWords:])
		}
	})
	return err
}

// pullDependencies undoes one round of countPaths. A vertex passed its count on
// no earlier than any copy delivered to it, so it is settled when it replies.
func (s *search) pullDependencies(step *tasks.Step) error {
	err := s.Replies(step, replyWords, func(e brandes.Entry, words []uint64) {
		for rank, lane := range brandes.Lanes(e.Lanes) {
			reply := words[rank*replyWords:]
			s.nodes[s.at(e.Row, lane)] = node{paths: brandes.DecodeCount(reply), dependency: math.Float64frombits(reply[brandes.CountWords])}
		}
	})
	level := s.levels.Pop()
	step.Vote.Work = int64(len(level))
	err = cmp.Or(err, s.eachTight(level, func(from *node, local uint32, lane int, arcSum *float64) {
		to := &s.nodes[s.at(local, lane)]
		dependency := from.paths.Share(to.paths) * (s.group[lane].Weight + to.dependency)
		if from.dependency += dependency; arcSum != nil {
			*arcSum += dependency
		}
	}))
	s.addToSums(level)
	for _, sender := range s.senders.Pop() {
		words := brandes.Reply(step, sender, replyWords)
		for rank, lane := range brandes.Lanes(sender.Lanes) {
			n, reply := &s.nodes[s.at(sender.Row, lane)], words[rank*replyWords:]
			n.paths.Encode(reply)
			reply[brandes.CountWords] = math.Float64bits(n.dependency)
		}
	}
	if s.levels.Depth() == 0 {
		s.phase = nil
	}
	return err
}

func (s *search) addToSums(level []brandes.Entry) {
	for _, e := range level {
		for _, lane := range brandes.Lanes(e.Lanes) {
			dependency := s.nodes[s.at(e.Row, lane)].dependency
			if s.levels.Depth() == 0 {
				dependency = s.group[lane].OwnDependency(dependency)
			}
			s.Sums.Vertices[e.Row] += dependency
		}
	}
}
