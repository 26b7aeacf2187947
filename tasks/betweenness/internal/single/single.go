// Package single finds the dependencies of one source at a time, on a whole
// graph in memory.
//
// It searches breadth first, or by Dijkstra's method if arcs differ in length,
// and lists the arcs that lie on shortest paths, nearest tail first. Paths are
// then counted in one pass down that list, and dependencies in one pass up it.
//
// Its work is the least possible, and it takes any weights and any number of
// paths. But it shares nothing between sources, which in a small world makes it
// several times slower than lanes.
package single

import (
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// About the memory that the method takes.
const (
	VertexBytes = 52
	ArcBytes    = 12
)

// A search looks at its context after this many vertices.
const checkPeriod = 1 << 16

type node struct {
	paths      brandes.Count
	dependency float64
}

type arc struct{ from, to, index uint32 }

type search struct {
	*brandes.Site
	block  *graph.Block
	source brandes.Source
	// distances are infinite, and nodes zero, except at the vertices reached.
	distances []float64
	nodes     []node
	reached   []uint32
	tight     []arc
	queue     heap
}

// New returns the method for one worker.
func New(site *brandes.Site) (brandes.Method, error) {
	vertices, arena := site.Part.Own, buffer.Arena{Memory: site.Memory}
	s := &search{
		Site: site, block: site.Part.Edges.Resident(), distances: buffer.Make[float64](&arena, vertices),
		nodes: buffer.Make[node](&arena, vertices), reached: buffer.Make[uint32](&arena, vertices+1),
	}
	buffer.Fill(s.distances, math.Inf(1))
	return s, arena.Err
}

func (s *search) Start(group []brandes.Source) error {
	s.source, s.reached, s.tight = group[0], s.reached[:0], s.tight[:0]
	return nil
}

func (s *search) Round(*tasks.Step) (done bool, err error) {
	if s.distances[s.source.Vertex] = 0; s.Uniform {
		err = s.breadthFirst()
	} else {
		err = s.dijkstra()
	}
	if err == nil {
		s.accumulate()
	}
	return true, err
}

// crowded reports whether makeRoom is due before a vertex with so many arcs.
func (s *search) crowded(arcs uint32, visited int) bool {
	return int(arcs) > cap(s.tight)-len(s.tight) || visited%checkPeriod == 0
}

func (s *search) makeRoom(arcs uint32) (err error) {
	if s.tight, err = tasks.Grow(s.Memory, s.tight, int(arcs)); err != nil {
		return err
	}
	return s.Context.Err()
}

func (s *search) breadthFirst() error {
	distances, queue, queued := s.distances, s.reached[:cap(s.reached)], 1
	queue[0] = s.source.Vertex
	for head := 0; head < queued; head++ {
		u := queue[head]
		start, end := s.block.Span(u)
		if s.crowded(end-start, head) {
			if err := s.makeRoom(end - start); err != nil {
				return err
			}
		}
		tight, listed := s.tight[:cap(s.tight)], len(s.tight)
		// Floats that are not negative order as their bits do, which need no branch.
		offer, previous := math.Float64bits(distances[u]+1), u
		for i, v := range s.block.Targets[start:end] {
			if v == previous { // parallel arcs count once
				continue
			}
			known := math.Float64bits(distances[v])
			queue[queued], tight[listed] = v, arc{u, v, start + uint32(i)}
			queued, listed = queued+vector.Bit(offer < known), listed+vector.Bit(offer <= known)
			distances[v], previous = math.Float64frombits(min(offer, known)), v
		}
		s.tight = tight[:listed]
	}
	s.reached = queue[:queued]
	return nil
}

// dijkstra lists every arc that is tight when it is relaxed. Distances only
// fall, so none is missed, and the others are dropped at the end.
func (s *search) dijkstra() error {
	distances, block := s.distances, s.block
	if err := s.queue.push(s.Memory, 0, s.source.Vertex); err != nil {
		return err
	}
	for len(s.queue) > 0 {
		distance, u := s.queue.pop()
		if distance > distances[u] {
			continue
		}
		start, end := block.Span(u)
		if s.crowded(end-start, len(s.reached)) {
			if err := s.makeRoom(end - start); err != nil {
				return err
			}
		}
		s.reached = append(s.reached, u)
		for _, a := range s.listTight(u, start, end) {
			if offer := brandes.Extend(distance, block.Weight(a.index)); offer < distances[a.to] {
				distances[a.to] = offer
				if err := s.queue.push(s.Memory, offer, a.to); err != nil {
					return err
				}
			}
		}
	}
	kept := 0
	for _, a := range s.tight {
		s.tight[kept] = a
		kept += vector.Bit(brandes.Tight(distances[a.from], block.Weight(a.index), distances[a.to]))
	}
	s.tight = s.tight[:kept]
	return nil
}

// listTight lists and returns the arcs of u that are tight as distances stand.
// Of parallel arcs only the first can be, which is the lightest.
func (s *search) listTight(u, start, end uint32) []arc {
	room, count, previous := s.tight[len(s.tight):cap(s.tight)], 0, u
	distances, distance := s.distances, s.distances[u]
	for i, v := range s.block.Targets[start:end] {
		room[count] = arc{u, v, start + uint32(i)}
		count += vector.Bit(v != previous) & vector.Bit(distance+s.block.Weight(start+uint32(i)) <= distances[v]*(1+brandes.Tolerance))
		previous = v
	}
	s.tight = s.tight[:len(s.tight)+count]
	return room[:count]
}

// accumulate adds the dependencies to the sums, and forgets the search.
func (s *search) accumulate() {
	nodes, arcSums, source := s.nodes, s.Sums.Arcs(0), s.source
	nodes[source.Vertex].paths = brandes.One()
	for _, a := range s.tight {
		if from, to := nodes[a.from].paths, &nodes[a.to].paths; !to.TryAdd(from) {
			to.Add(from)
		}
	}
	for i := len(s.tight) - 1; i >= 0; i-- {
		a := s.tight[i]
		from, to := &nodes[a.from], &nodes[a.to]
		dependency := from.paths.Share(to.paths) * (source.Weight + to.dependency)
		if from.dependency += dependency; arcSums != nil {
			arcSums[a.index] += dependency
		}
	}
	nodes[source.Vertex].dependency = source.OwnDependency(nodes[source.Vertex].dependency)
	for _, v := range s.reached {
		s.Sums.Vertices[v] += nodes[v].dependency
		nodes[v], s.distances[v] = node{}, math.Inf(1)
	}
}
