// Package deltastep is the method "buckets": delta-stepping (Meyer and Sanders)
// from one source at a time.
//
// Result: any query's distances, with or without weights.
//
// Method: tentative distances wait in buckets of width delta. The search takes
// the nearest bucket and relaxes the arcs of its vertices, which may refill it.
// It stops at the limit, or beyond a bound on the distances that are wanted. A
// bucket goes through several passes, none with a branch that depends on the
// graph, so that cache misses overlap and nothing is mispredicted.
//
// Trade-off: most vertices are scanned once, and a search costs only what it
// reaches, but sources share nothing. That wins on graphs of large diameter, and
// for few or small searches. Otherwise package bellmanford is faster. Edges on
// disk are read in no order, which only very small searches can afford.
//
// This file has the whole search; radixheap.go holds its buckets, and
// partitioned.go runs many such searches across workers.
package deltastep

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/arcs"
	"github.com/volley/volley/tasks/internal/distance/lists"
	"github.com/volley/volley/tasks/internal/distance/search"
)

type label = search.Label

// Delta samples a partition's weights for one so light that most vertices have
// no lighter arc. Few arcs then end in the bucket that they start from, so few
// vertices are scanned twice. Of edges on disk it reads the first block.
func Delta(part *csr.Partition, memory *tasks.Memory) (float64, error) {
	if part.Edges.Arcs == 0 {
		return 1, nil
	}
	reader, err := part.Edges.NewReader(memory)
	if err != nil {
		return 0, err
	}
	defer reader.Close()
	block, err := reader.Read(0)
	if err != nil {
		return 0, err
	}
	const samples = 1021
	var weights []float64
	for arc := 0; arc < len(block.Targets); arc += len(block.Targets)/samples | 1 {
		if w := block.Weight(uint32(arc)); w > 0 {
			weights = append(weights, w)
		}
	}
	if len(weights) == 0 {
		return 1, nil
	}
	slices.Sort(weights)
	share := 0.8 / max(float64(part.Edges.Arcs)/float64(max(part.Own, 1)), 1)
	return min(weights[int(share*float64(len(weights)))], 0x1p900), nil
}

// New returns a kernel for a whole graph or a partition.
func New(job *search.Job, env tasks.Env, delta float64) (tasks.Kernel, error) {
	s, err := newState(job, env, delta)
	switch {
	case err != nil:
		return nil, err
	case job.Whole():
		return &kernel{state: s}, nil
	}
	return newPartitioned(s, env.Memory), nil
}

// A kernel searches a whole graph, in one step for each source.
type kernel struct {
	*state
	search.OneSource
}

func (k *kernel) Step(step *tasks.Step) error {
	err := k.run(k.Batch.First, k.Batch.Sources[0], math.MaxInt64)
	step.Vote.Work = int64(len(k.reached))
	return err
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	return k.writer.Each(rows, k.Batch, func(int) error {
		if len(k.reached) > len(k.labels)/4 {
			k.writer.AddAll(k.labels)
		} else {
			k.writer.AddReached(k.reached, k.labels)
		}
		return nil
	})
}

// A state is that of one search.
type state struct {
	*search.Job
	delta    float64
	scanner  *arcs.Scanner
	heap     radixHeap
	writer   *search.Writer
	selector *search.Selector // if the job has a Top

	labels  []label  // per local id; unreached between searches
	reached []uint32 // the local ids that have a label

	entries  [arcs.VerticesAtOnce]entry
	vertices [arcs.VerticesAtOnce]uint32
	flow     vector.Flow
	improved [arcs.AtOnce + 8]entry
}

func newState(job *search.Job, env tasks.Env, delta float64) (s *state, err error) {
	s = &state{Job: job, delta: delta}
	s.heap.Memory, s.heap.offset = env.Memory, delta*0x1p52
	if s.scanner, err = arcs.NewScanner(job.Part.Edges, env); err != nil {
		return nil, err
	}
	if s.writer, err = search.NewWriter(job, env.Memory); err != nil {
		return nil, err
	}
	if job.Top > 0 {
		if s.selector, err = search.NewSelector(job, env.Memory); err != nil {
			return nil, err
		}
	}
	if s.reached, err = buffer.Resize(env.Memory, s.reached, job.Part.Size()+1); err != nil {
		return nil, err
	}
	s.reached = s.reached[:0]
	s.labels, err = s.newLabels(env.Memory)
	return s, err
}

func (s *state) newLabels(memory *tasks.Memory) ([]label, error) {
	labels, err := buffer.Resize[label](memory, nil, s.Part.Size())
	buffer.Fill(labels, s.Unreached())
	return labels, err
}

// run labels the vertices of a whole graph around the source at a position in
// the job. It gives up when the scanner has come so far.
func (s *state) run(position int, source uint32, until int64) error {
	s.forget()
	s.heap.empty()
	s.heap.now = s.heap.bucket(0)
	for _, root := range s.Roots(source) {
		s.entries[0] = entry{Local: root}
		if err := s.heap.add(s.accept(s.entries[:1])); err != nil {
			return err
		}
	}
	relax := func(block *csr.Block, listed []vector.Arc) error { return s.heap.add(s.relax(block, listed)) }
	targets, limit := s.Targets(position), search.LabelOf(s.Limit)
	farthest, nearest := targetBound{label: limit}, nearestBound{label: limit}
	for {
		bucket, err := s.heap.next()
		if bucket == 0 {
			return err
		}
		scanned := s.scanner.Scanned
		s.updateTargetBound(&farthest, targets, scanned)
		s.updateNearestBound(&nearest, false, scanned)
		if s.heap.now > s.heap.bucket(min(farthest.label, nearest.label)) || scanned >= until {
			s.heap.Release(&bucket)
			return nil
		}
		for bucket != 0 {
			if err := s.scanner.Scan(s.current(&bucket), relax); err != nil {
				return err
			}
		}
	}
}

// forget takes back the labels of the last search.
func (s *state) forget() {
	if unreached := s.Unreached(); len(s.reached) > len(s.labels)/8 {
		buffer.Fill(s.labels, unreached)
	} else {
		for _, v := range s.reached {
			s.labels[v] = unreached
		}
	}
	s.reached = s.reached[:0]
}

// current takes some entries off a bucket, and returns the local ids of those
// that no shorter path has overtaken.
func (s *state) current(bucket *lists.List) []uint32 {
	labels, n := s.labels, 0
	for _, e := range s.heap.Take(bucket, s.entries[:]) {
		s.vertices[n%arcs.VerticesAtOnce] = e.Local
		n += vector.Bit(labels[e.Local] == e.Label)
	}
	return s.vertices[:n]
}

// relax returns an entry for each label that the arcs lower.
func (s *state) relax(block *csr.Block, listed []vector.Arc) []entry {
	s.flow.From, s.flow.To = s.labels, s.labels
	return s.accept(vector.Offers(arcs.Along(&s.flow, block, listed), s.improved[:]))
}

// accept applies offers, and returns in their place those that lower a label.
func (s *state) accept(offers []entry) []entry {
	labels, unreached, n := s.labels, s.Unreached(), 0
	reached, count := s.reached[:cap(s.reached)], len(s.reached)
	for _, e := range offers {
		old := labels[e.Local]
		lower := vector.Bit(e.Label < old)
		labels[e.Local] = old ^ (old^e.Label)&-label(lower)
		offers[n], reached[count] = e, e.Local
		n, count = n+lower, count+lower&vector.Bit(old == unreached)
	}
	s.reached = reached[:count]
	return offers[:n]
}

// Labels only fall, so a bound from tentative ones is safe. Each of the two is
// worked out again only after as many arcs as that takes, for a constant cost per arc.
type (
	// No own target is farther than a targetBound.
	targetBound struct {
		label label
		found int // the targets before this one have a label
		due   int64
	}
	// At least Top targets are no farther than a nearestBound.
	nearestBound struct {
		label label
		due   int64
	}
)

func (s *state) updateTargetBound(b *targetBound, targets []uint32, scanned int64) {
	for b.found < len(targets) && s.labels[targets[b.found]] != s.Unreached() {
		b.found++
	}
	if !s.HasTargets || b.found < len(targets) || scanned < b.due {
		return
	}
	b.label, b.due = 0, scanned+int64(len(targets))
	for _, v := range targets {
		b.label = max(b.label, s.labels[v])
	}
}

// updateNearestBound looks at the reached vertices, or at all if those are not listed.
func (s *state) updateNearestBound(b *nearestBound, all bool, scanned int64) {
	if s.selector == nil || scanned < b.due {
		return
	}
	s.selector.Reset()
	consider := func(v uint32) {
		if v < s.Own && s.IsTarget(v) && s.labels[v] <= b.label {
			s.selector.Add(v, s.labels[v])
		}
	}
	if all {
		b.due = scanned + int64(s.Own/4)
		for v := range s.Own {
			consider(v)
		}
	} else {
		b.due = scanned + int64(len(s.reached))
		for _, v := range s.reached {
			consider(v)
		}
	}
	b.label = min(b.label, s.selector.Radius())
}
