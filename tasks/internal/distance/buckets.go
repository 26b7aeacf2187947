package distance

import (
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

// A bucketSearch is the state of one search by delta-stepping over resident
// edges. A bucket goes through several passes, none with a branch that depends
// on the graph, so that cache misses overlap and nothing is mispredicted.
type bucketSearch struct {
	*site
	walker *walker
	wheel  wheel
	order  sorter
	report *report

	labels  []label  // per local id; unreached between searches
	reached []uint32 // the local ids that have a label

	entries  [verticesAtOnce]entry
	vertices [verticesAtOnce]uint32
	flow     vector.Flow
	improved [arcsAtOnce + 8]entry
}

func newBucketSearch(s *site, env tasks.Env) (b *bucketSearch, err error) {
	b = &bucketSearch{site: s, report: newReport(s)}
	b.wheel.memory, b.wheel.offset = env.Memory, s.bucketWidth*0x1p52
	if b.walker, err = newWalker(s, env); err != nil {
		return nil, err
	}
	if b.order, err = newSorter(s, env.Memory); err != nil {
		return nil, err
	}
	if b.reached, err = tasks.Alloc[uint32](env.Memory, s.part.Size()+1); err != nil {
		return nil, err
	}
	b.reached = b.reached[:0]
	b.labels, err = b.newLabels(env.Memory)
	return b, err
}

func (b *bucketSearch) newLabels(memory *tasks.Memory) ([]label, error) {
	labels, err := tasks.Alloc[label](memory, b.part.Size())
	fill(labels, b.unreached())
	return labels, err
}

// forget takes back the labels of the last search.
func (b *bucketSearch) forget() {
	if unreached := b.unreached(); len(b.reached) > len(b.labels)/8 {
		fill(b.labels, unreached)
	} else {
		for _, v := range b.reached {
			b.labels[v] = unreached
		}
	}
	b.reached = b.reached[:0]
}

// current takes some entries off a bucket, and returns the local ids of those
// that no shorter path has overtaken.
func (b *bucketSearch) current(bucket *list) []uint32 {
	labels, n := b.labels, 0
	for _, e := range b.wheel.take(bucket, b.entries[:]) {
		b.vertices[n%verticesAtOnce] = e.Local
		n += vector.Bit(labels[e.Local] == e.Label)
	}
	return b.vertices[:n]
}

// relax returns an entry for each label that the arcs lower.
func (b *bucketSearch) relax(block *csr.Block, arcs []vector.Arc) []entry {
	b.flow.From, b.flow.To = b.labels, b.labels
	return b.accept(vector.Offers(aim(&b.flow, block, arcs), b.improved[:]))
}

// accept applies offers, and returns in their place those that lower a label.
func (b *bucketSearch) accept(offers []entry) []entry {
	labels, unreached, n := b.labels, b.unreached(), 0
	reached, count := b.reached[:cap(b.reached)], len(b.reached)
	for _, e := range offers {
		old := labels[e.Local]
		lower := vector.Bit(e.Label < old)
		labels[e.Local] = old ^ (old^e.Label)&-label(lower)
		offers[n], reached[count] = e, e.Local
		n, count = n+lower, count+lower&vector.Bit(old == unreached)
	}
	b.reached = reached[:count]
	return offers[:n]
}

// A targetWatch tells when a search may stop, at a constant cost per arc.
type targetWatch struct {
	found     int   // the targets before this one have a label
	bound     label // no target is farther
	refreshAt int64
}

// watch brings the bound up to date, if that is due after so many arcs.
func (b *bucketSearch) watch(w *targetWatch, arcs int64) {
	for w.found < len(b.targets) && b.labels[b.targets[w.found]] != b.unreached() {
		w.found++
	}
	if !b.hasTargets || w.found < len(b.targets) || arcs < w.refreshAt {
		return
	}
	w.bound, w.refreshAt = 0, arcs+int64(len(b.targets))
	for _, v := range b.targets {
		w.bound = max(w.bound, b.labels[v])
	}
}

// A bucketKernel searches a whole graph from one source at a time. It scans
// most vertices once, which wins where lanes would sweep them often: on graphs
// of large diameter, and for few or small searches.
type bucketKernel struct {
	*bucketSearch
	oneByOne
}

func newBucketKernel(s *site, env tasks.Env) (*bucketKernel, error) {
	search, err := newBucketSearch(s, env)
	return &bucketKernel{bucketSearch: search}, err
}

func (k *bucketKernel) Harvest(rows tasks.Rows) error {
	return k.report.each(rows, k.sources, func(i int) error {
		if err := k.search(k.sources[i], math.MaxInt64); err != nil {
			return err
		}
		if len(k.reached) > len(k.labels)/4 {
			k.report.addAll(k.labels)
		} else {
			k.report.addReached(k.reached, k.labels, k.order)
		}
		return nil
	})
}

// search labels the vertices around a source. It gives up when the walker has
// come so far.
func (k *bucketKernel) search(source uint32, until int64) error {
	k.forget()
	k.wheel.empty()
	k.wheel.now = k.wheel.bucket(0)
	if err := k.wheel.add(k.accept([]entry{{Local: source}})); err != nil {
		return err
	}
	relax := func(block *csr.Block, arcs []vector.Arc) error { return k.wheel.add(k.relax(block, arcs)) }
	targets := targetWatch{bound: labelOf(k.Limit)}
	for {
		bucket, err := k.wheel.next()
		if bucket == 0 {
			return err
		}
		if k.watch(&targets, k.walker.walked); k.wheel.now > k.wheel.bucket(targets.bound) || k.walker.walked >= until {
			k.wheel.release(&bucket)
			return nil
		}
		for bucket != 0 {
			if err := k.walker.walk(k.current(&bucket), relax); err != nil {
				return err
			}
		}
	}
}
