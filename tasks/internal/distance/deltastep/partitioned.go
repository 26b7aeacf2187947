package deltastep

import (
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/lists"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A partitioned kernel runs delta-stepping across partitions. A barrier for each
// bucket would be far too many, so in one step every source goes on locally up
// to a horizon, a window beyond the least distance that waits anywhere. Offers
// that arrive later correct what was too long, so it also needs no barrier.
//
// A copy is queued like any vertex, and tells its owner when its turn comes.
//
// Shared targets end the whole batch, through the votes. A source with a Top or
// a list of its own gets a radius instead, which the workers tell each other.
type partitioned struct {
	*state
	memory   *tasks.Memory
	batch    tasks.Batch
	searches []suspended
	turn     int

	// A search starts with a list of its labels, which is spread over shared
	// when it has work. Once that costs more than an array, it gets one.
	shared []label
	arrays [][]label

	window   float64
	horizon  label
	overhead int64 // entries that this step moved in and out of the heap
	sent     label // the least that this step sent
	// lead is how many times its overhead a step may work. credit is the work
	// that may yet go to corrections before the lead is cut.
	lead   float64
	credit int64
}

// A suspended search is what one source keeps between steps.
type suspended struct {
	offers  lists.List // from other workers
	waiting lists.List // beyond the last horizon
	count   int64
	least   label // of both

	known  lists.List
	spread int // labels so far taken from known
	array  int // 1 + index in arrays, or 0

	targets targetBound
	nearest nearestBound
	scanned int64 // arcs
	// Nothing beyond the radius matters. With a list, it is the greatest bound
	// of the list's owners, once none is pending.
	radius, greatest label
	pending          int32
	told             bool // whether this worker has given its bound
}

// A message is an entry on its way to another worker. With no vertex, its label
// is a bound on the radius.
type message struct {
	label          label
	vertex, source uint32
}

const (
	nothingWaits = math.MaxUint64
	// A step costs about as much as scanning so many vertices.
	stepOverhead = 1024
	// A search may run ahead so far that about one vertex in so many is near enough
	// to a border to be corrected.
	correctedShare = 16
)

func newPartitioned(s *state, memory *tasks.Memory) *partitioned {
	lead := 1.0
	if !s.HasTargets && s.Top == 0 { // else it would run past bounds that are yet to be found
		lead = max(float64(s.Own)/float64(len(s.Part.CopyOwner)+1)/correctedShare, 1)
	}
	return &partitioned{state: s, memory: memory, shared: s.labels, window: s.delta * lead, lead: lead}
}

func (k *partitioned) Seed(batch tasks.Batch) (err error) {
	k.batch = batch
	if k.searches, err = buffer.Resize(k.memory, k.searches, len(batch.Sources)); err != nil {
		return err
	}
	limit := search.LabelOf(k.Limit)
	for i, source := range batch.Sources {
		s := &k.searches[i]
		*s = suspended{least: nothingWaits, targets: targetBound{label: limit}, nearest: nearestBound{label: limit}, radius: limit}
		if k.HasLists() {
			s.pending = int32(k.ListOwners(batch.First + i))
		}
		for _, v := range k.Roots(source) {
			if err := k.offer(s, entry{Local: v}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *partitioned) receive(_ int, messages []message) error {
	for _, m := range messages {
		if int(m.source) >= len(k.searches) || m.label >= k.Unreached() {
			return tasks.ErrBadFrame
		}
		s := &k.searches[m.source]
		if m.vertex == search.NoVertex {
			k.narrow(s, m.label)
		} else if v, ok := k.Part.Local(m.vertex); !ok {
			return tasks.ErrBadFrame
		} else if err := k.offer(s, entry{Label: m.label, Local: v}); err != nil {
			return err
		}
	}
	return nil
}

func (k *partitioned) offer(s *suspended, e entry) error {
	if e.Label > s.radius {
		return nil
	}
	s.count, s.least = s.count+1, min(s.least, e.Label)
	return k.heap.Push(&s.offers, e)
}

func (k *partitioned) Step(step *tasks.Step) error {
	if err := frame.ReceiveItems(step.Inbox, k.receive); err != nil {
		return err
	}
	bound := search.LabelOf(min(k.TargetBound(step), k.Limit))
	k.horizon, k.overhead, k.sent = min(search.LabelOf(k.floor(step)+k.window), bound), stepOverhead, nothingWaits
	before, quota := k.scanner.Scanned, k.quota(step)
	for range k.searches {
		if k.searches[k.turn].least <= k.horizon {
			if err := k.visit(k.turn, step); err != nil {
				return err
			}
		}
		if k.turn = (k.turn + 1) % len(k.searches); k.scanner.Scanned-before >= quota {
			break
		}
	}
	k.vote(step, bound)
	k.fitWindow(step.Vote)
	return nil
}

// quota returns the arcs after which a step visits no further source. Sources that
// are neighbours keep one worker busy at a time, so long steps are cut short, to
// let the next worker start on the first of them.
func (k *partitioned) quota(step *tasks.Step) int64 {
	switch {
	case step.Async:
		return search.AsyncArcs
	case k.lead > 1:
		return max(search.AsyncArcs, k.Part.Edges.Arcs/2)
	}
	return math.MaxInt64
}

// floor returns the least distance that waits anywhere, or between barriers here.
func (k *partitioned) floor(step *tasks.Step) float64 {
	least := search.LabelOf(math.Inf(1))
	for i := range k.searches {
		least = min(least, k.searches[i].least)
	}
	if step.Async {
		return search.DistanceOf(least)
	}
	return min(search.DistanceOf(least), step.Totals.Min[0])
}

func (k *partitioned) vote(step *tasks.Step, bound label) {
	least, farthest := min(k.sent, search.LabelOf(math.Inf(1))), label(0)
	for i := range k.searches {
		s := &k.searches[i]
		if s.least <= bound {
			step.Vote.Active += s.count
			least = min(least, s.least)
		}
		if len(k.Targets(k.batch.First+i)) > 0 || !k.HasTargets {
			farthest = max(farthest, s.targets.label)
		}
	}
	step.Vote.Min[0] = search.DistanceOf(least)
	search.VoteTargetBound(step, search.DistanceOf(farthest))
}

// fitWindow keeps the work of a step close to its overhead, times the lead. A
// wider window would run ahead on distances that other workers have yet to correct.
func (k *partitioned) fitWindow(vote tasks.Vote) {
	if k.credit -= vote.Work; k.credit < 0 && k.lead > 1 {
		k.lead, k.window, k.credit = max(k.lead/4, 1), max(k.window/4, k.delta), 0
	}
	switch allowed := int64(k.lead * float64(k.overhead)); {
	case vote.Work > allowed:
		k.window = max(k.window/1.5, k.delta)
	case vote.Work < allowed/2 && vote.Active > 0:
		k.window = min(k.window*1.5, math.MaxFloat64)
	}
}

// visit runs one source's search up to the horizon.
func (k *partitioned) visit(source int, step *tasks.Step) error {
	s := &k.searches[source]
	k.overhead += s.count
	k.resume(s)
	known := len(k.reached)
	if err := k.load(s); err != nil {
		return err
	}
	relax := func(block *csr.Block, listed []vector.Arc) error { return k.enqueue(s, k.relax(block, listed)) }
	before := k.scanner.Scanned
	for {
		bucket, err := k.heap.next()
		if err != nil {
			return err
		}
		if bucket == 0 {
			s.scanned += k.scanner.Scanned - before
			k.credit += 2 * int64(len(k.reached)-known) // each vertex pays for its scan, and for one more
			k.updateBounds(source, step.Outbox)
			k.dropIfBeyondRadius(s)
			return k.suspend(s)
		}
		for bucket != 0 {
			vertices := k.current(&bucket)
			k.announce(source, vertices, step)
			if err := k.scanner.Scan(vertices, relax); err != nil {
				return err
			}
		}
	}
}

// updateBounds tells all workers what this one has learnt of a source's radius.
func (k *partitioned) updateBounds(source int, out *tasks.Outbox) {
	s, targets := &k.searches[source], k.Targets(k.batch.First+source)
	k.updateTargetBound(&s.targets, targets, k.scanner.Scanned)
	k.updateNearestBound(&s.nearest, s.array > 0, s.scanned)
	var bound label
	switch {
	case s.nearest.label < s.radius:
		bound = s.nearest.label
	case k.HasLists() && !s.told && len(targets) > 0 && s.targets.found == len(targets) && s.targets.label <= k.horizon:
		// An owner is heard once, so it waits until the search has passed its targets.
		bound, s.told = s.targets.label, true
	default:
		return
	}
	k.narrow(s, bound)
	for to := range k.Part.Workers {
		if to != k.Part.Index {
			frame.SendItem(out, to, message{bound, search.NoVertex, uint32(source)})
		}
	}
}

// narrow takes in one worker's bound on a radius.
func (k *partitioned) narrow(s *suspended, bound label) {
	if k.HasLists() {
		if s.pending, s.greatest = s.pending-1, max(s.greatest, bound); s.pending > 0 {
			return
		}
		bound = s.greatest
	}
	s.radius = min(s.radius, bound)
	k.dropIfBeyondRadius(s)
}

// dropIfBeyondRadius keeps a search that has ended from holding back the floor.
func (k *partitioned) dropIfBeyondRadius(s *suspended) {
	if s.least > s.radius {
		k.heap.Release(&s.offers)
		k.heap.Release(&s.waiting)
		s.count, s.least = 0, nothingWaits
	}
}

// load queues what waits for a search.
func (k *partitioned) load(s *suspended) error {
	waiting := s.waiting
	k.heap.now = k.heap.bucket(s.least)
	s.waiting, s.count, s.least = 0, 0, nothingWaits
	for waiting != 0 {
		if err := k.enqueue(s, k.heap.Take(&waiting, k.entries[:])); err != nil {
			return err
		}
	}
	for s.offers != 0 {
		if err := k.enqueue(s, k.accept(k.heap.Take(&s.offers, k.entries[:]))); err != nil {
			return err
		}
	}
	return nil
}

// enqueue puts the entries up to the horizon on the heap, and lets the rest wait.
func (k *partitioned) enqueue(s *suspended, entries []entry) error {
	near, horizon := 0, min(k.horizon, s.radius)
	for i, e := range entries {
		entries[i], entries[near] = entries[near], e
		near += vector.Bit(e.Label <= horizon)
	}
	for _, e := range entries[near:] {
		s.count, s.least = s.count+1, min(s.least, e.Label)
		if err := k.heap.Push(&s.waiting, e); err != nil {
			return err
		}
	}
	return k.heap.add(entries[:near])
}

func (k *partitioned) announce(source int, vertices []uint32, step *tasks.Step) {
	step.Vote.Work += int64(len(vertices))
	for _, v := range vertices {
		if len(k.Recipients(v)) > 0 {
			search.Send(k.Job, step.Outbox, v, message{k.labels[v], k.Part.Vertex(v), uint32(source)})
			k.sent = min(k.sent, k.labels[v])
		}
	}
}

// resume makes a search's labels the current ones.
func (k *partitioned) resume(s *suspended) {
	k.labels, k.reached = k.shared, k.reached[:0]
	if s.array > 0 {
		k.labels = k.arrays[s.array-1]
	}
	for s.known != 0 {
		for _, e := range k.heap.Pop(&s.known) {
			k.labels[e.Local], k.reached = e.Label, append(k.reached, e.Local)
		}
	}
	s.spread += len(k.reached)
	k.overhead += int64(len(k.reached) / 4)
}

// suspend keeps the current labels for a search's next visit.
func (k *partitioned) suspend(s *suspended) (err error) {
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
		if err := k.heap.Push(&s.known, entry{Label: k.labels[v], Local: v}); err != nil {
			return err
		}
	}
	k.forget()
	return nil
}

func (k *partitioned) Harvest(rows tasks.Rows) error {
	return k.writer.Each(rows, k.batch, func(i int) error {
		s := &k.searches[i]
		k.resume(s)
		if s.array > 0 {
			k.writer.AddAll(k.labels[:k.Own])
			return nil
		}
		own := 0
		for i, v := range k.reached {
			k.reached[i], k.reached[own] = k.reached[own], v
			own += vector.Bit(v < k.Own)
		}
		k.writer.AddReached(k.reached[:own], k.labels)
		k.forget()
		return nil
	})
}
