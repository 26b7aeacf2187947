package step

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/vector"
)

// An Alias is one arc's column in Walker's alias table, which picks an arc by
// weight in constant time: a column is drawn evenly, and a coin chooses
// between the column's own target and the one that fills it up.
type Alias struct {
	keep    uint32 // coins below this take targets[0]
	targets [2]uint32
}

// Target returns the vertex that a coin selects.
func (a *Alias) Target(coin uint32) uint32 { return a.targets[vector.Bit(coin >= a.keep)] }

const fullColumn = 1 << 32

// BuildAliases fills the table of vertex v, which has an entry per arc. If no
// weight is positive, every entry leads to deadEnd. The table is the same on
// every machine: it is built in whole numbers, in the order of the arcs.
func BuildAliases(table []Alias, block *graph.Block, v, deadEnd uint32) {
	start, end := block.Span(v)
	c, ok := measure(block, start, end)
	if !ok {
		for i := range table {
			table[i] = Alias{targets: [2]uint32{deadEnd, deadEnd}}
		}
		return
	}
	targets := block.Targets[start:end]
	for i, target := range targets {
		table[i] = Alias{targets: [2]uint32{target, target}}
	}
	// A tall column fills short ones until it is short itself, and is then
	// filled by the next. The heights add up exactly, so a next one exists.
	tall, left := c.nextTall(0)
	for i := range targets {
		height := c.height(i)
		if height >= fullColumn {
			continue
		}
		table[i].keep, table[i].targets[1] = uint32(height), targets[tall]
		for left -= fullColumn - height; left < fullColumn; {
			next, nextHeight := c.nextTall(tall + 1)
			table[tall].keep, table[tall].targets[1] = uint32(left), targets[next]
			tall, left = next, nextHeight-(fullColumn-left)
		}
	}
}

// columns gives the weights of one vertex as heights whose mean is fullColumn.
type columns struct {
	block           *graph.Block
	start           uint32
	heaviest, scale float64
	// The heaviest arc makes up for the rounding of all.
	heaviestAt int
	rounding   int64
}

// measure returns the columns of some arcs, unless none has weight.
func measure(block *graph.Block, start, end uint32) (c columns, ok bool) {
	c = columns{block: block, start: start}
	for arc := start; arc < end; arc++ {
		if weight := block.Weight(arc); weight > c.heaviest {
			c.heaviest, c.heaviestAt = weight, int(arc-start)
		}
	}
	if c.heaviest == 0 {
		return c, false
	}
	total := 0.0
	for arc := start; arc < end; arc++ {
		total += block.Weight(arc) / c.heaviest // cannot overflow
	}
	rest := int64(end-start) * fullColumn
	c.scale = float64(rest) / total
	for i := range int(end - start) {
		rest -= c.height(i)
	}
	c.rounding = rest
	return c, true
}

func (c *columns) height(i int) int64 {
	height := int64(c.block.Weight(c.start+uint32(i)) / c.heaviest * c.scale)
	if i == c.heaviestAt {
		height += c.rounding
	}
	return height
}

func (c *columns) nextTall(from int) (i int, height int64) {
	for i = from; ; i++ {
		if height = c.height(i); height >= fullColumn {
			return i, height
		}
	}
}
