// Package lanes finds the dependencies of up to 32 sources at once, on a graph
// whose arcs are equally long.
//
// Each vertex has a row with a lane for each source. The search goes breadth
// first, a level a round, and one look at an arc serves every source that has
// its tail on that level. On the way out a lane holds paths(v). On the way back
// it is replaced by (1 + dependency(v)) / paths(v), which a predecessor only has
// to add up. Both ways follow the arcs forward, so edges may stream from disk,
// and on a partitioned graph a copy adds up what goes to its owner.
//
// It wins where sources see a vertex at few different distances: in a small
// world, or if they lie close together. Elsewhere most lanes of a row idle, and
// a row is 256 bytes. Counts are plain floats. If one overflows, so does a sum,
// and the batch asks for the next tier.
package lanes

import (
	"cmp"
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/betweenness/internal/brandes"
)

// Bytes returns the most memory that a local id takes, with so many lanes.
func Bytes(width int) int { return 24 + 16*width }

// chunkEntries keeps the rows that are pulled into in the first-level cache.
const chunkEntries = 64

type search struct {
	*brandes.Site
	group []brandes.Source
	// weights has each lane's [brandes.Source.Weight].
	weights []float64
	rows    []float64
	// pulled has a row for each entry of a chunk.
	pulled []float64
	// next is the level beyond the current one, and seen all those before that.
	next, seen *brandes.LaneSet
	levels     brandes.Levels[brandes.Entry]
	// senders are the copies that reached each level from other workers.
	senders  brandes.Levels[brandes.Address]
	scanner  brandes.Scanner
	links    vector.Links
	backward bool
}

// New returns the method for one worker.
func New(site *brandes.Site) (brandes.Method, error) {
	width, arena := site.Width, buffer.Arena{Memory: site.Memory}
	s := &search{
		Site: site, weights: make([]float64, width),
		rows: buffer.Make[float64](&arena, width*site.Part.Size()), pulled: buffer.Make[float64](&arena, width*chunkEntries),
	}
	s.levels.Memory, s.senders.Memory = site.Memory, site.Memory
	var errNext, errSeen, errScanner error
	s.next, errNext = brandes.NewLaneSet(site)
	s.seen, errSeen = brandes.NewLaneSet(site)
	s.scanner, errScanner = brandes.NewScanner(site)
	return s, cmp.Or(arena.Err, errNext, errSeen, errScanner)
}

func (s *search) row(local uint32) []float64 { return s.rows[int(local)*s.Width:][:s.Width] }

func (s *search) Start(group []brandes.Source) error {
	for _, local := range s.seen.Locals() {
		clear(s.row(local))
	}
	s.seen.Clear()
	s.group, s.backward = group, false
	for lane, source := range group {
		s.weights[lane] = source.Weight
		if local, ok := s.Part.Owned(source.Vertex); ok {
			s.row(local)[lane] = 1
			s.next.Add(local, 1<<lane)
		}
	}
	return nil
}

func (s *search) Round(step *tasks.Step) (done bool, err error) {
	// The first sum counts the vertices of the last level on all workers.
	if s.backward = s.backward || s.levels.Depth() > 0 && step.Totals.Sum[0] == 0; !s.backward {
		return false, s.countPaths(step)
	}
	err = s.pullDependencies(step)
	return s.levels.Depth() == 0, err
}

// countPaths completes a level with what other workers found, and pushes its
// counts on to the next.
func (s *search) countPaths(step *tasks.Step) error {
	if err := s.receiveCounts(step); err != nil {
		return err
	}
	level, err := s.next.Stack(&s.levels)
	if err != nil {
		return err
	}
	s.next.Clear()
	step.Vote.Sum[0], step.Vote.Work = float64(len(level)), int64(len(level))
	for _, e := range level {
		s.seen.Add(e.Row, e.Lanes)
	}
	err = s.scanner.Scan(level, func(block *graph.Block, entries []brandes.Entry, _ []float64) {
		unseen := linker(block, entries, s.seen)
		for unseen.Invert = math.MaxUint32; unseen.Next(&s.links); {
			vector.Push(s.rows, s.rows, s.Width, &s.links)
			s.next.AddFar(&s.links)
		}
	})
	s.next.TakeCopies(s.Part.Own, func(e brandes.Entry) {
		s.seen.Add(e.Row, e.Lanes)
		s.pack(s.ToOwner(step, e, 1), e)
	})
	return err
}

// linker finds the arcs from entries to the lanes of a set. Rows are touched for those alone.
func linker(block *graph.Block, entries []brandes.Entry, set *brandes.LaneSet) vector.Linker {
	return vector.Linker{Entries: entries, Offsets: block.Offsets, Targets: block.Targets, First: block.First, Set: set.Lanes}
}

func (s *search) pack(words []uint64, e brandes.Entry) {
	row := s.row(e.Row)
	for rank, lane := range brandes.Lanes(e.Lanes) {
		words[rank] = math.Float64bits(row[lane])
	}
}

func (s *search) receiveCounts(step *tasks.Step) error {
	if err := s.senders.Begin(0); err != nil {
		return err
	}
	return s.FromCopies(step, 1, func(from brandes.Address, words []uint64) error {
		row, fresh := s.row(from.Row), from.Lanes&^s.seen.Lanes[from.Row]
		if fresh == 0 {
			return nil
		}
		for rank, lane := range brandes.Lanes(from.Lanes) {
			if fresh>>lane&1 != 0 {
				row[lane] += math.Float64frombits(words[rank])
			}
		}
		s.next.Add(from.Row, fresh)
		from.Lanes = fresh
		return s.senders.Push(from)
	})
}

// pullDependencies settles the farthest level that is left, from the one beyond it.
func (s *search) pullDependencies(step *tasks.Step) error {
	err := s.Replies(step, 1, func(e brandes.Entry, words []uint64) {
		row := s.row(e.Row)
		for rank, lane := range brandes.Lanes(e.Lanes) {
			row[lane] = math.Float64frombits(words[rank])
		}
		s.next.Add(e.Row, e.Lanes)
	})
	level := s.levels.Pop()
	if err = cmp.Or(err, s.scanner.Scan(level, s.settle)); err != nil {
		return err
	}
	step.Vote.Work = int64(len(level))
	for _, sender := range s.senders.Pop() {
		s.pack(brandes.Reply(step, sender, 1), sender.Entry)
	}
	if s.next.Clear(); s.levels.Depth() > 0 {
		for _, e := range level {
			s.next.Add(e.Row, e.Lanes)
		}
	}
	return nil
}

func (s *search) settle(block *graph.Block, entries []brandes.Entry, arcSums []float64) {
	for len(entries) > 0 {
		chunk := entries[:min(len(entries), chunkEntries)]
		entries = entries[len(chunk):]
		beyond := linker(block, chunk, s.next)
		for beyond.ByIndex = true; beyond.Next(&s.links); {
			if vector.Pull(s.pulled, s.rows, s.Width, &s.links); arcSums != nil {
				s.addToArcs(arcSums, chunk)
			}
		}
		if s.levels.Depth() > 0 {
			vector.Settle(s.rows, s.pulled, s.weights, s.Sums.Vertices, chunk)
		} else {
			s.settleSources(chunk)
		}
	}
}

func (s *search) addToArcs(arcSums []float64, chunk []brandes.Entry) {
	links := &s.links
	for i, arc := range links.Arc[:links.Len] {
		near, far, sum := s.row(chunk[links.Near[i]].Row), s.row(links.Far[i]), 0.0
		for _, lane := range brandes.Lanes(links.Lanes[i]) {
			sum += near[lane] * far[lane]
		}
		arcSums[arc] += sum
	}
}

func (s *search) settleSources(chunk []brandes.Entry) {
	for i, e := range chunk {
		for _, lane := range brandes.Lanes(e.Lanes) {
			s.Sums.Vertices[e.Row] += s.group[lane].OwnDependency(s.pulled[i*s.Width+lane])
		}
	}
	clear(s.pulled[:len(chunk)*s.Width])
}
