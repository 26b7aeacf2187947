package pregel

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// relay passes the broadcasts of mirrored vertices to their mirrors.
func (k *kernel[V, M]) relay(out *tasks.Outbox) {
	p := k.Partition
	for i := 0; i < len(k.broadcasts) && p.HasMirrors(); i++ {
		local, lane := k.split(k.broadcasts[i].key)
		if local >= p.Own {
			continue
		}
		for _, worker := range p.Mirrors(uint32(local)) {
			key := int(p.Vertex(uint32(local)))*k.lanes() + lane
			frame.Send(out, int(worker), tagRelay, key, pack(k.payload, k.broadcasts[i].message))
		}
	}
}

// deliver puts the outgoing messages into inboxes, and sends on what the copies collected.
func (k *kernel[V, M]) deliver(out *tasks.Outbox) {
	p, lanes := k.Partition, k.lanes()
	k.deliverBroadcasts()
	for _, n := range k.sends {
		vertex, lane := k.split(n.key)
		if local, ok := p.Local(uint32(vertex)); ok {
			k.inbox.put(int(local)*lanes+lane, n.message)
			continue
		}
		owner, remote := p.Locate(uint32(vertex))
		frame.Send(out, owner, tagMessage, int(remote)*lanes+lane, pack(k.payload, n.message))
	}
	k.broadcasts, k.sends = k.broadcasts[:0], k.sends[:0]
	for key := range k.inbox.full.Range(k.ownKeys(), p.Size()*lanes) {
		local, lane := k.split(key)
		owner, remote := flat.Owner(p, local)
		for _, message := range k.inbox.take(key) {
			frame.Send(out, owner, tagMessage, remote*lanes+lane, pack(k.payload, message))
		}
	}
}

// deliverBroadcasts sends each along the arcs that lie here.
func (k *kernel[V, M]) deliverBroadcasts() {
	slots := Slots[M]{Items: k.inbox.slots, Full: k.inbox.full, Lanes: k.lanes()}
	spread := k.Combiner.Spread
	if spread == nil {
		spread = k.spreadOneByOne
	}
	// Some CPUs take each slot's load to depend on the store before it, and wait
	// out one cache miss at a time unless the slots are fetched ahead.
	const ahead = 4
	edges := k.Partition.Edges.Resident()
	fetches := edges != nil && slots.Lanes == 1 && slots.Items != nil
	for i, n := range k.broadcasts {
		if fetches && i+ahead < len(k.broadcasts) {
			soon := k.broadcasts[i+ahead].key
			vector.Prefetch(slots.Items, edges.Targets[edges.Offsets[soon]:edges.Offsets[soon+1]])
		}
		var local int
		local, slots.Lane = k.split(n.key)
		b, arc, end := k.Arcs(local)
		if k.Along == nil || b.Whole == nil && b.Real == nil {
			if k.weighed[0] = n.message; k.Along != nil {
				k.weighed[0] = k.Along(n.message, 1)
			}
			spread(&slots, b.Targets[arc:end], k.weighed, 0)
			continue
		}
		// Calls and cache misses go in separate loops, so that the misses overlap.
		for arc < end {
			count := min(end-arc, uint32(len(k.weighed)))
			k.weigh(n.message, b, arc, arc+count)
			spread(&slots, b.Targets[arc:arc+count], k.weighed, 1)
			arc += count
		}
	}
}

func (k *kernel[V, M]) weigh(message M, b *graph.Block, start, end uint32) {
	along, weighed := k.Along, k.weighed
	if b.Whole != nil {
		for i, weight := range b.Whole[start:end] {
			weighed[i] = along(message, float64(weight))
		}
		return
	}
	for i, weight := range b.Real[start:end] {
		weighed[i] = along(message, weight)
	}
}

func (k *kernel[V, M]) spreadOneByOne(s *Slots[M], targets []uint32, messages []M, step int) {
	for i, w := range targets {
		k.inbox.put(int(w)*s.Lanes+s.Lane, messages[i*step])
	}
}
