// Package unionfind labels each vertex with the least one of its connected
// component, in one pass over the edges, however long the paths are.
//
// Each worker first joins the ends of its own arcs (local.go). The trees then
// hang together through their copies, by Rem's algorithm in messages: a vertex's
// parent is always a lower vertex, and a vertex that is offered a second parent
// keeps the lower and has the two united. When no union is under way, pointer
// jumping leads every tree to its root. Neither phase depends on the order of
// its messages, so the kernel runs in any mode.
package unionfind

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A message goes to the owner of vertex To. While trees are united, Other is a
// lower vertex of its component. While pointers jump, a higher Other asks for
// To's parent, and a lower one is the answer.
type message struct{ To, Other uint32 }

// Repeats come in crowds, from the members of a large tree, so tables of 2^recentBits catch most.
const recentBits = 10

func recentSlot(key uint32) uint32 { return key * 0x9e3779b1 >> (32 - recentBits) }

type kernel struct {
	env  tasks.Env
	part *graph.Partition
	// parent holds, per local id, a vertex of the whole graph.
	parent []uint32
	// head holds, per own vertex, the local id of its last own ancestor, once
	// pointers jump. Only the heads' parents count from then on.
	head []uint32

	offered, jumping bool
	sent             [1 << recentBits]message
	updates          int64
}

// Launcher returns the launcher for a partition of an undirected graph. The
// rows have one column, the label.
func Launcher(partition *graph.Partition) tasks.Launcher {
	return func(env tasks.Env) (tasks.Kernel, error) { return &kernel{env: env, part: partition}, nil }
}

func (k *kernel) Seed(tasks.Batch) (err error) {
	if k.parent, err = tasks.Alloc[uint32](k.env.Memory, k.part.Size()); err != nil {
		return err
	}
	k.head, err = tasks.Alloc[uint32](k.env.Memory, k.part.Size())
	return err
}

func (k *kernel) Step(step *tasks.Step) error {
	before := k.updates
	switch {
	case !k.offered:
		if err := k.joinLocally(); err != nil {
			return err
		}
		k.offered, k.updates = true, int64(k.part.Own)
		for c := k.part.Own; c < k.part.Size(); c++ {
			k.unite(step.Outbox, k.part.Vertex(uint32(c)), k.parent[c])
		}
	case step.Settled:
		k.jumping = true
		k.findHeads(step.Outbox)
	}
	err := frame.ReceiveItems(step.Inbox, func(_ int, messages []message) error {
		for _, m := range messages {
			if !k.receive(step.Outbox, m) {
				return tasks.ErrBadFrame
			}
		}
		return k.env.Context.Err()
	})
	step.Vote.Work, step.Vote.NextPhase = k.updates-before, !k.jumping
	return err
}

func (k *kernel) receive(out *tasks.Outbox, m message) (sensible bool) {
	v, own := k.part.Owned(m.To)
	switch {
	case !own || int(m.Other) >= k.part.Vertices:
		return false
	case !k.jumping:
		k.unite(out, m.To, m.Other)
	case m.Other > m.To:
		k.send(out, message{m.Other, k.parent[k.head[v]]})
	case m.Other < k.parent[v]:
		// Only a root answers with itself.
		k.updates++
		k.parent[v] = m.Other
		k.send(out, message{m.Other, m.To})
	}
	return true
}

func (k *kernel) send(out *tasks.Outbox, m message) {
	owner, _ := k.part.Locate(m.To)
	frame.SendItem(out, owner, m)
}

// unite joins the trees of two vertices as far as they lie here, and sends the rest on.
func (k *kernel) unite(out *tasks.Outbox, a, b uint32) {
	for a != b {
		m := message{max(a, b), min(a, b)}
		v, own := k.part.Owned(m.To)
		if !own {
			if recent := &k.sent[recentSlot(m.To+31*m.Other)]; *recent != m {
				*recent = m
				k.send(out, m)
			}
			return
		}
		k.updates++
		a, b = k.parent[v], m.Other
		if k.parent[v] = min(a, b); a == m.To {
			return
		}
	}
}

// findHeads has each vertex whose parent is another worker's ask for that one's
// parent. One with the same parent as an earlier head follows that head instead.
func (k *kernel) findHeads(out *tasks.Outbox) {
	var recentHeads [1 << recentBits]uint32
	for v := range uint32(k.part.Own) {
		k.head[v] = v
		parent := k.parent[v]
		if above, own := k.part.Owned(parent); own {
			k.head[v] = k.head[above]
		} else if recent := &recentHeads[recentSlot(parent)]; *recent < v && k.parent[*recent] == parent {
			k.head[v] = *recent
		} else {
			*recent = v
			k.send(out, message{parent, k.part.Vertex(v)})
		}
	}
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	harvest := flat.RowWriter{Rows: rows, Columns: 1}
	for v := range uint32(k.part.Own) {
		harvest.Values = append(harvest.Values, float64(k.parent[k.head[v]]))
		if err := harvest.EndVertex(k.part.Vertex(v)); err != nil {
			return err
		}
	}
	rows.Note("updates", float64(k.updates))
	rows.Note("arcs_read", float64(k.part.Edges.Arcs))
	rows.Note(flat.StillActive, 0)
	return harvest.Flush()
}
