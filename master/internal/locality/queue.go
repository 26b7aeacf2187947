package locality

import "github.com/volley/volley/internal/kit/buffer"

// A queue is a binary heap of nodes whose keys change, with the greatest on top.
type queue struct {
	nodes  []uint32
	keys   []int32  // by node, queued or not
	places []uint32 // by node, counted from 1; 0 if it is not queued
}

func newQueue(nodes int, arena *buffer.Arena) queue {
	return queue{buffer.Make[uint32](arena, nodes)[:0], buffer.Make[int32](arena, nodes), buffer.Make[uint32](arena, nodes)}
}

func (q *queue) clear() {
	for _, v := range q.nodes {
		q.places[v] = 0
	}
	q.nodes = q.nodes[:0]
}

// set queues a node, or changes its key.
func (q *queue) set(v uint32, key int32) {
	if q.keys[v] = key; q.places[v] == 0 {
		q.nodes = append(q.nodes, v)
		q.places[v] = uint32(len(q.nodes))
	}
	q.settle(v, int(q.places[v]-1))
}

func (q *queue) pop() uint32 {
	top, last := q.nodes[0], q.nodes[len(q.nodes)-1]
	if q.nodes, q.places[top] = q.nodes[:len(q.nodes)-1], 0; last != top {
		q.settle(last, 0)
	}
	return top
}

// settle finds a node its place, from a hole at some index.
func (q *queue) settle(v uint32, at int) {
	key := q.keys[v]
	for ; at > 0 && q.keys[q.nodes[(at-1)/2]] < key; at = (at - 1) / 2 {
		q.place(q.nodes[(at-1)/2], at)
	}
	for child := 2*at + 1; child < len(q.nodes); at, child = child, 2*child+1 {
		if child+1 < len(q.nodes) && q.keys[q.nodes[child+1]] > q.keys[q.nodes[child]] {
			child++
		}
		if q.keys[q.nodes[child]] <= key {
			break
		}
		q.place(q.nodes[child], at)
	}
	q.place(v, at)
}

func (q *queue) place(v uint32, at int) { q.nodes[at], q.places[v] = v, uint32(at+1) }
