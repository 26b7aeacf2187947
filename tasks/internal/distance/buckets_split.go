package distance

import (
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A splitBucketKernel runs delta-stepping across partitions. A barrier for each
// bucket would be far too many, so in one step every source goes on locally up
// to a horizon, a window beyond the least distance that waits anywhere. Offers
// that arrive later correct what was too long, so it also needs no barrier.
//
// A copy is queued like any vertex, and tells its owner when its turn comes.
type splitBucketKernel struct {
	*bucketSearch
	memory   *tasks.Memory
	sources  []uint32
	searches []splitSearch
	turn     int

	// A search starts with a list of its labels, which is spread over shared
	// when it has work. Once that costs more than an array, it gets one.
	shared []label
	arrays [][]label

	window   float64
	horizon  label
	overhead int64 // entries that this step moved in and out of the wheel
	sent     label // the least that this step sent
}

// splitSearch is what one source keeps between steps.
type splitSearch struct {
	offers  list // from other workers
	waiting list // beyond the last horizon
	count   int64
	least   label // of both

	known  list
	spread int // labels so far taken from known
	array  int // 1 + index in arrays, or 0

	targets targetWatch
}

// An offer is an entry on its way to another worker.
type offer struct {
	label          label
	vertex, source uint32
}

const (
	nothingWaits = math.MaxUint64
	// A step costs about as much as scanning so many vertices.
	stepOverhead = 1024
)

func newSplitBucketKernel(s *site, env tasks.Env) (*splitBucketKernel, error) {
	search, err := newBucketSearch(s, env)
	if err != nil {
		return nil, err
	}
	return &splitBucketKernel{bucketSearch: search, memory: env.Memory, shared: search.labels, window: s.bucketWidth}, nil
}

func (k *splitBucketKernel) Seed(batch tasks.Batch) (err error) {
	k.sources = batch.Sources
	if k.searches, err = renew(k.memory, k.searches, len(k.sources)); err != nil {
		return err
	}
	for i, source := range k.sources {
		k.searches[i] = splitSearch{least: nothingWaits, targets: targetWatch{bound: labelOf(k.Limit)}}
		if _, ok := k.owned(source); ok && err == nil {
			err = k.receive(offer{vertex: source, source: uint32(i)})
		}
	}
	return err
}

func (k *splitBucketKernel) receive(o offer) error {
	v, ok := k.local(o.vertex)
	if !ok || int(o.source) >= len(k.searches) || o.label >= k.unreached() {
		return tasks.ErrBadFrame
	}
	s := &k.searches[o.source]
	s.count, s.least = s.count+1, min(s.least, o.label)
	return k.wheel.push(&s.offers, entry{Label: o.label, Local: v})
}

func (k *splitBucketKernel) Step(step *tasks.Step) error {
	if err := receiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	bound := labelOf(min(k.targetBound(step), k.Limit))
	k.horizon, k.overhead, k.sent = min(labelOf(k.floor(step)+k.window), bound), stepOverhead, nothingWaits
	until := k.walker.walked + asyncArcs
	for range k.searches {
		if k.searches[k.turn].least <= k.horizon {
			if err := k.visit(k.turn, step); err != nil {
				return err
			}
		}
		if k.turn = (k.turn + 1) % len(k.searches); step.Async && k.walker.walked >= until {
			break
		}
	}
	k.vote(step, bound)
	k.fitWindow(step.Vote)
	return nil
}

// floor returns the least distance that waits anywhere, or between barriers here.
func (k *splitBucketKernel) floor(step *tasks.Step) float64 {
	least := labelOf(math.Inf(1))
	for i := range k.searches {
		least = min(least, k.searches[i].least)
	}
	if step.Async {
		return distanceOf(least)
	}
	return min(distanceOf(least), step.Totals.Min[0])
}

func (k *splitBucketKernel) vote(step *tasks.Step, bound label) {
	least, farthest := min(k.sent, labelOf(math.Inf(1))), label(0)
	for i := range k.searches {
		s := &k.searches[i]
		if s.least <= bound {
			step.Vote.Active += s.count
			least = min(least, s.least)
		}
		if len(k.targets) > 0 || !k.hasTargets {
			farthest = max(farthest, s.targets.bound)
		}
	}
	step.Vote.Min[0] = distanceOf(least)
	voteTargetBound(step, distanceOf(farthest))
}

// fitWindow keeps the work of a step close to its overhead. A wider
// window would run ahead on distances that other workers have yet to correct.
func (k *splitBucketKernel) fitWindow(vote tasks.Vote) {
	switch {
	case vote.Work > k.overhead:
		k.window = max(k.window/1.5, k.bucketWidth)
	case vote.Work < k.overhead/2 && vote.Active > 0:
		k.window = min(k.window*1.5, math.MaxFloat64)
	}
}

// visit runs one source's search up to the horizon.
func (k *splitBucketKernel) visit(source int, step *tasks.Step) error {
	s := &k.searches[source]
	k.overhead += s.count
	k.restore(s)
	if err := k.load(s); err != nil {
		return err
	}
	relax := func(block *csr.Block, arcs []vector.Arc) error { return k.enqueue(s, k.relax(block, arcs)) }
	for {
		bucket, err := k.wheel.next()
		if err != nil {
			return err
		}
		if bucket == 0 {
			k.watch(&s.targets, k.walker.walked)
			return k.stow(s)
		}
		for bucket != 0 {
			vertices := k.current(&bucket)
			k.announce(source, vertices, step)
			if err := k.walker.walk(vertices, relax); err != nil {
				return err
			}
		}
	}
}

// load queues what waits for a search.
func (k *splitBucketKernel) load(s *splitSearch) error {
	waiting := s.waiting
	k.wheel.now = k.wheel.bucket(s.least)
	s.waiting, s.count, s.least = 0, 0, nothingWaits
	for waiting != 0 {
		if err := k.enqueue(s, k.wheel.take(&waiting, k.entries[:])); err != nil {
			return err
		}
	}
	for s.offers != 0 {
		if err := k.enqueue(s, k.accept(k.wheel.take(&s.offers, k.entries[:]))); err != nil {
			return err
		}
	}
	return nil
}

// enqueue puts the entries up to the horizon on the wheel, and lets the rest wait.
func (k *splitBucketKernel) enqueue(s *splitSearch, entries []entry) error {
	near, horizon := 0, k.horizon
	for i, e := range entries {
		entries[i], entries[near] = entries[near], e
		near += vector.Bit(e.Label <= horizon)
	}
	for _, e := range entries[near:] {
		s.count, s.least = s.count+1, min(s.least, e.Label)
		if err := k.wheel.push(&s.waiting, e); err != nil {
			return err
		}
	}
	return k.wheel.add(entries[:near])
}

func (k *splitBucketKernel) announce(source int, vertices []uint32, step *tasks.Step) {
	step.Vote.Work += int64(len(vertices))
	for _, v := range vertices {
		if len(k.audience(v)) > 0 {
			sendItem(k.site, step.Outbox, v, offer{k.labels[v], k.vertex(v), uint32(source)})
			k.sent = min(k.sent, k.labels[v])
		}
	}
}

// restore makes a search's labels the current ones.
func (k *splitBucketKernel) restore(s *splitSearch) {
	k.labels, k.reached = k.shared, k.reached[:0]
	if s.array > 0 {
		k.labels = k.arrays[s.array-1]
	}
	for s.known != 0 {
		for _, e := range k.wheel.pop(&s.known) {
			k.labels[e.Local], k.reached = e.Label, append(k.reached, e.Local)
		}
	}
	s.spread += len(k.reached)
	k.overhead += int64(len(k.reached) / 4)
}

// stow keeps the current labels for a search's next visit.
func (k *splitBucketKernel) stow(s *splitSearch) (err error) {
	if s.array > 0 {
		return nil
	}
	if s.spread+len(k.reached) > len(k.shared)/2 {
		k.arrays = append(k.arrays, k.shared)
		s.array = len(k.arrays)
		k.shared, err = k.newLabels(k.memory)
		return err
	}
	for _, v := range k.reached {
		if err := k.wheel.push(&s.known, entry{Label: k.labels[v], Local: v}); err != nil {
			return err
		}
	}
	k.forget()
	return nil
}

func (k *splitBucketKernel) Harvest(rows tasks.Rows) error {
	return k.report.each(rows, k.sources, func(i int) error {
		s := &k.searches[i]
		k.restore(s)
		if s.array > 0 {
			k.report.addAll(k.labels[:k.own])
			return nil
		}
		own := 0
		for i, v := range k.reached {
			k.reached[i], k.reached[own] = k.reached[own], v
			own += vector.Bit(v < k.own)
		}
		k.report.addReached(k.reached[:own], k.labels, k.order)
		k.forget()
		return nil
	})
}
