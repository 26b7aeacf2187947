package pregel

import (
	"iter"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// The records between workers.
const (
	tagWeight  frame.Tag = iota // mirror to owner, by local id there: the weight of its arcs
	tagMessage                  // to an owner, by key there
	tagRelay                    // owner to mirror, by vertex*lanes+lane: a broadcast
)

const (
	// The context is looked at after so many computes.
	checkEvery   = 1 << 14
	weighedWords = 512
)

type kernel[V, M any] struct {
	Program[V, M]
	Cursor[V, M]
	env     tasks.Env
	mailbox frame.Mailbox
	payload []uint64 // room for one message
	weighed []M      // room for a broadcast as it becomes on some arcs

	values []V
	inbox  inbox[M]
	// Per own key: touched if it has had Init, awake if it has not halted.
	touched, awake bitset.Set

	registered, ready bool
	// relays says that some worker has mirrors, so that a broadcast takes two
	// of the engine's supersteps. relayNext says that the second is due.
	relays, relayNext bool
	updates           int64
}

func (k *kernel[V, M]) open() (err error) {
	k.payload = make([]uint64, flat.Words[M](1))
	k.weighed = make([]M, max(weighedWords/max(len(k.payload), 1), 1))
	k.mailbox.Longest = max(len(k.payload), 1)
	if k.reader, err = k.Partition.Edges.NewReader(k.env.Memory); err != nil || k.Partition.Workers == 1 {
		return err
	}
	// Mirrors will add their part, and the table from Install is shared.
	local := k.OutWeights
	k.OutWeights = buffer.Make[float64](&k.arena, len(local))
	copy(k.OutWeights, local)
	return k.arena.Err
}

func (k *kernel[V, M]) ownKeys() int { return k.Partition.Own * k.lanes() }

func (k *kernel[V, M]) Seed(batch tasks.Batch) error {
	k.reset(batch.Sources)
	if k.arena.Err != nil {
		return k.arena.Err
	}
	for key := range k.inbox.full.Range(0, k.ownKeys()) { // left by a run that was cut short
		k.inbox.take(key)
	}
	clear(k.awake)
	k.Superstep, k.updates, k.Aggregates = 0, 0, tasks.NoAggregates()
	k.ready = k.Partition.Workers == 1
	k.Starts = slices.Repeat([]int{-1}, k.lanes())
	if k.WholeGraph {
		k.awake.AddRange(0, k.ownKeys())
		k.broadcasts = buffer.Make[outgoing[M]](&k.arena, k.ownKeys())[:0] // spares growing it
		return k.restore()
	}
	for lane, source := range batch.Sources {
		if owner, local := k.Partition.Locate(source); owner == k.Partition.Index {
			k.Starts[lane] = int(local)
			k.awake.Add(int(local)*k.lanes() + lane)
		}
	}
	return nil
}

// reset makes room for these sources. On a replicated graph, where it is called
// for one after another, it costs only what the last one touched.
func (k *kernel[V, M]) reset(sources []uint32) {
	reusable := k.values != nil && len(sources) == len(k.Sources)
	k.Sources = sources
	if !reusable {
		k.values = buffer.Make[V](&k.arena, k.ownKeys())
		k.touched, k.awake = flat.NewSet(&k.arena, k.ownKeys()), flat.NewSet(&k.arena, k.ownKeys())
		k.inbox = newInbox(&k.arena, k.Partition.Size()*k.lanes(), k.Combiner.Merge)
		return
	}
	var zero V
	for key := range k.touched.Range(0, k.ownKeys()) {
		k.values[key] = zero
	}
	clear(k.touched)
}

func (k *kernel[V, M]) Step(step *tasks.Step) error {
	err := k.mailbox.Receive(step.Inbox, func(_ int, tag frame.Tag, key int, payload []uint64) error {
		return frame.Check(k.receive(tag, key, payload))
	})
	if err != nil {
		return err
	}
	if !k.ready {
		k.setUp(step)
		return k.arena.Err
	}
	before := k.updates
	if k.relayNext {
		k.relayNext = false
	} else if !step.Pausing && !k.limitReached() {
		if k.Aggregated = step.Totals; k.Partition.Workers == 1 || k.Superstep == 0 {
			k.Aggregated = k.Aggregates
		}
		k.compute()
		k.relay(step.Outbox)
		k.relayNext = k.relays
	}
	k.deliver(step.Outbox)
	step.Vote.Work, step.Vote.Aggregates = k.updates-before, k.Aggregates
	if !k.limitReached() {
		step.Vote.Active = int64(k.awake.Count() + k.inbox.full.Count())
	}
	return k.arena.Err
}

func (k *kernel[V, M]) limitReached() bool { return k.Supersteps > 0 && k.Superstep >= k.Supersteps }

// setUp adds up the weights of mirrored vertices, and finds out if there are any.
func (k *kernel[V, M]) setUp(step *tasks.Step) {
	p := k.Partition
	if step.Settled {
		k.ready, k.relays = true, k.Lockstep && step.Totals.Max[0] > 0
		step.Vote.Active, step.Vote.Aggregates = 1, k.Aggregates
		return
	}
	for v := p.Own; v < p.Size() && !k.registered; v++ {
		if weight := k.OutWeights[v]; weight != 0 {
			owner, remote := flat.Owner(p, v)
			frame.Send(step.Outbox, owner, tagWeight, remote, []uint64{math.Float64bits(weight)})
		}
	}
	k.registered, step.Vote.NextPhase = true, true
	if p.HasMirrors() {
		step.Vote.Max[0] = 1
	}
}

func (k *kernel[V, M]) receive(tag frame.Tag, key int, payload []uint64) bool {
	switch {
	case tag == tagWeight && key < k.Partition.Own && len(payload) == 1 && !k.ready:
		k.OutWeights[key] += math.Float64frombits(payload[0])
	case len(payload) != len(k.payload):
		return false
	case tag == tagMessage && key < k.ownKeys():
		k.inbox.put(key, unpack[M](payload))
	case tag == tagRelay && key/k.lanes() < k.Partition.Vertices:
		local, ok := k.Partition.Copy(uint32(key / k.lanes()))
		k.broadcasts = buffer.Append(&k.arena, k.broadcasts, outgoing[M]{int(local)*k.lanes() + key%k.lanes(), unpack[M](payload)})
		return ok
	default:
		return false
	}
	return true
}

func unpack[T any](words []uint64) (item T) {
	if len(words) == 0 {
		return item
	}
	return flat.View[T](words, 1)[0]
}

func pack[T any](words []uint64, item T) []uint64 {
	if len(words) > 0 {
		flat.View[T](words, 1)[0] = item
	}
	return words
}

// split returns the local id and the lane of a key.
func (k *kernel[V, M]) split(key int) (local, lane int) {
	if lanes := len(k.Sources); lanes > 1 {
		return key / lanes, key % lanes
	}
	return key, 0
}

func (k *kernel[V, M]) moveTo(key int) {
	k.Local, k.Lane = k.split(key)
	k.key, k.Value, k.Halted = key, &k.values[key], false
}

// compute calls the program for each key that is awake or has a message.
func (k *kernel[V, M]) compute() {
	k.Aggregates = tasks.NoAggregates()
	k.awake.Merge(k.inbox.full[:len(k.awake)]) // no copy has a message between steps
	for key := range k.awake.Range(0, k.ownKeys()) {
		k.moveTo(key)
		if word, bit := &k.touched[key>>6], uint64(1)<<(key&63); *word&bit == 0 {
			*word |= bit
			k.Init(&k.Cursor)
		}
		if k.Compute(&k.Cursor, k.inbox.take(key)); k.Halted {
			k.awake.Remove(key)
		}
		if k.updates++; k.updates%checkEvery == 0 && k.env.Context.Err() != nil {
			k.Fail(k.env.Context.Err())
			return
		}
	}
	k.inbox.recycle()
	k.Superstep++
}

func (k *kernel[V, M]) Harvest(rows tasks.Rows) error {
	harvest, lanes := flat.RowWriter{Rows: rows, Columns: k.Columns}, k.lanes()
	for harvest.Source = 0; harvest.Source < lanes; harvest.Source++ {
		for key := range k.touchedIn(harvest.Source) {
			k.moveTo(key)
			harvest.Values = k.Row(&k.Cursor, harvest.Values)
			if err := harvest.EndVertex(k.Partition.Vertex(uint32(k.Local))); err != nil {
				return err
			}
		}
		if err := harvest.Flush(); err != nil {
			return err
		}
	}
	rows.Note("updates", float64(k.updates))
	k.awake.Merge(k.inbox.full[:len(k.awake)])
	rows.Note(flat.StillActive, float64(k.awake.Count()))
	return k.arena.Err
}

func (k *kernel[V, M]) touchedIn(lane int) iter.Seq[int] {
	if k.lanes() == 1 {
		return k.touched.Range(0, k.ownKeys())
	}
	return func(yield func(int) bool) {
		for key := lane; key < k.ownKeys(); key += k.lanes() {
			if k.touched.Has(key) && !yield(key) {
				return
			}
		}
	}
}
