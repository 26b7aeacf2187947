package gas

import "github.com/volley/volley/internal/kit/buffer"

// A minimum that is still spreading after so many rounds has long paths ahead.
const floodAfter = 8

// A flood takes a monotonic fold to a fixed point within one worker, least
// value first. On a graph of long paths, rounds would lower a vertex once for
// every better value that is on its way; in this order the best comes first.
type flood struct {
	*foldSweep
	queue  queue
	levels []level // per own vertex; 0 if it is not queued
}

// floods reports whether the auto plan should flood after this apply. It never
// does where the user has asked for rounds.
func (f *foldSweep) floods() bool {
	return f.refreshes > floodAfter && f.how != Sum && f.Caches && f.Plan == Auto && f.in != nil && f.Rounds == 0 && !f.epochs()
}

// flood leaves every vertex that it lowers among the changed, for its mirrors.
func (f *foldSweep) flood() error {
	if f.flooding == nil {
		spare := buffer.Arena{Memory: f.env.Memory}
		f.flooding = &flood{f, newQueue(&spare, f.own), buffer.Make[level](&spare, f.own)}
	}
	if f.flooding.levels == nil {
		return nil // there is no memory for it, and rounds will do
	}
	f.figures["floods"]++
	return f.flooding.run()
}

func (f *flood) run() error {
	for v := range f.changed.Range(0, f.own) {
		f.enqueue(v)
	}
	c := f.threads.first()
	for popped := 1; f.queue.length > 0; popped++ {
		v := f.queue.pop()
		f.levels[v] = 0
		start, end := f.out.Span(uint32(v))
		f.push(v, &f.out.Block, start, end)
		for _, w := range f.out.Targets[start:end] {
			if w := int(w); w < f.own && f.pending.Has(w) {
				f.pending.Remove(w)
				old := f.value[w]
				if f.update(c, w/64, 1<<(w%64)); f.value[w] < old {
					f.enqueue(w)
				}
			}
		}
		if popped%sweepChunk == 0 && f.env.Context.Err() != nil {
			return f.env.Context.Err()
		}
	}
	return nil
}

func (f *flood) enqueue(v int) {
	was, at := f.levels[v], levelOf(-f.value[v])
	if was == at {
		return
	}
	if was != 0 {
		f.queue.remove(v, was)
	}
	f.levels[v] = at
	f.queue.push(v, at)
}
