package push

import (
	"math"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks/ppr/internal/spec"
)

const (
	// So many pushes are deposited, or sent, together.
	mostPushes = 1024
	// So many vertices have their arcs looked up together.
	lookahead = 128
)

// pushes are mass of one source on its way to vertices. Handling many at a time
// lets their cache misses overlap.
type pushes struct {
	count    int
	masses   [mostPushes]float64
	vertices [mostPushes]uint32
}

// add reports whether that filled the list.
func (p *pushes) add(vertex uint32, mass float64) (full bool) {
	p.vertices[p.count], p.masses[p.count] = vertex, mass
	p.count++
	return p.count == mostPushes
}

// addEach adds the same mass for as many vertices as fit, and returns the rest.
func (p *pushes) addEach(vertices []uint32, mass float64) (rest []uint32) {
	n := min(len(vertices), mostPushes-p.count)
	to, masses := p.vertices[p.count:][:n], p.masses[p.count:][:n]
	for i, vertex := range vertices[:n] {
		to[i], masses[i] = vertex, mass
	}
	p.count += n
	return vertices[n:]
}

// pushTo sets aside mass for a local id. Call deposit before pushing for another source.
func (k *Kernel) pushTo(source, local uint32, mass float64) error {
	if k.pending.add(local, mass) {
		return k.deposit(source)
	}
	return nil
}

func (k *Kernel) deposit(source uint32) error {
	r, p := &k.residuals[source], k.pending
	if p.count == 0 {
		return nil
	}
	if err := k.reserve(r, p.count); err != nil {
		return err
	}
	before := len(r.entries)
	r.find(p.vertices[:p.count], k.own)
	k.reached += len(r.entries) - before
	if !r.cached() {
		vector.Prefetch(r.entries, p.vertices[:p.count])
	}
	r.credit(p.vertices[:p.count], p.masses[:], k.Epsilon)
	k.deposited, p.count = k.deposited+p.count, 0
	k.activate(source)
	return k.env.Context.Err()
}

func (k *Kernel) reserve(r *Residuals, extra int) error {
	// On partitions no table outlives its batch, so one that is no longer small goes
	// straight to the usual size. Doubling its way there costs as much as the pushes.
	if len(r.entries) > mostPushes {
		extra = max(extra, k.expected-len(r.entries))
	}
	// A source on its own can afford a slot for every vertex, but clearing those
	// must not be most of the work.
	ids := k.partition.Size()
	return r.reserve(k.env.Memory, extra, ids, len(k.batch.Sources) == 1 && k.deposited > ids/16)
}

// pushNext serves the next so many entries of a source's round, which must all
// be vertices of block.
func (k *Kernel) pushNext(source uint32, block *graph.Block, count int) error {
	r := &k.residuals[source]
	for ; count > 0; count -= lookahead {
		n := min(count, lookahead)
		k.ahead.load(r, block, n)
		for i := range n {
			// The queue may move as it grows, so it is looked up each time.
			e := &r.entries[r.queue[r.next+i]]
			if err := k.push(source, e, block, k.ahead.starts[i], k.ahead.ends[i]); err != nil {
				return err
			}
		}
		r.next += n
	}
	if k.ordered && len(r.round()) > 0 {
		return nil
	}
	return k.deposit(source)
}

// spans says where the arcs of the next entries of a round are.
type spans struct{ rows, starts, ends [lookahead]uint32 }

// load fills the first n spans, in stages that each prefetch for the next.
func (s *spans) load(r *Residuals, block *graph.Block, n int) {
	for i, index := range r.round()[:n] {
		s.rows[i] = r.entries[index].Vertex - block.First
	}
	cached := r.cached() && len(block.Targets) <= 16*cachedIDs
	if !cached {
		vector.Prefetch(block.Offsets, s.rows[:n])
	}
	for i, row := range s.rows[:n] {
		s.starts[i], s.ends[i] = block.Offsets[row], block.Offsets[row+1]
	}
	if cached {
		return
	}
	vector.Prefetch(block.Targets, s.starts[:n])
	vector.Prefetch(block.Targets, s.ends[:n])
	vector.Prefetch(r.entries, r.round()[n:min(2*n, len(r.round()))])
}

// push passes on the mass of an entry whose local arcs are from start up to end.
func (k *Kernel) push(source uint32, e *Entry, block *graph.Block, start, end uint32) error {
	if e.Vertex >= k.own {
		mass := e.Pushed
		e.Pushed = 0
		return k.spread(source, mass, WeightOf(block, start, end), block, start, end)
	}
	var mirrors []uint16
	var parts []part
	if k.mirroring.isMirrored != nil {
		mirrors, parts = k.mirrors.of(e.Vertex)
	}
	degree := float64(end - start)
	for _, part := range parts {
		degree += float64(part.degree)
	}
	degree = max(min(degree, k.mostCounted), 1)
	if e.threshold = math.Float32bits(float32(degree)); e.Residual < k.Epsilon*degree {
		return nil
	}
	mass, total := float64((1-k.Restart)*e.Residual), WeightOf(block, start, end)
	e.Pushed, e.Residual = e.Pushed+e.Residual, 0
	k.served++
	for _, part := range parts {
		total = total.plus(part.weight)
	}
	if total.sum == 0 {
		k.residuals[source].returned += mass
		return nil
	}
	for i, part := range parts {
		if share := mass * total.shareOf(part.weight); share > 0 {
			k.sender.send(int(mirrors[i]), source, part.mirror, share)
		}
	}
	return k.spread(source, mass, total, block, start, end)
}

// spread gives each arc its weight's part of mass. It may move the source's entries.
func (k *Kernel) spread(source uint32, mass float64, total Weight, block *graph.Block, start, end uint32) (err error) {
	k.arcs += 1 + int64(end-start)
	if block.Whole == nil && block.Real == nil {
		for targets := block.Targets[start:end]; len(targets) > 0 && err == nil; {
			if targets = k.pending.addEach(targets, mass/total.sum); k.pending.count == mostPushes {
				err = k.deposit(source)
			}
		}
		return err
	}
	for arc := start; arc < end && err == nil; arc++ {
		if weight := block.Weight(arc); weight > 0 {
			err = k.pushTo(source, block.Targets[arc], mass*total.Share(weight))
		}
	}
	return err
}

// endRound returns to a source's seeds what came to dead ends.
func (k *Kernel) endRound(source uint32) (err error) {
	r := &k.residuals[source]
	r.endRound()
	if r.returned == 0 {
		return nil
	}
	var single [1]spec.Seed
	for _, seed := range k.Of(k.batch.Sources[source], &single) {
		if owner, local := k.partition.Locate(seed.Vertex); owner == k.partition.Index {
			err = k.pushTo(source, local, r.returned*seed.Share)
		} else {
			k.sender.send(owner, source, local, r.returned*seed.Share)
		}
		if err != nil {
			return err
		}
	}
	r.returned = 0
	return k.deposit(source)
}
