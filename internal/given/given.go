// Package given lets typed columns in memory stand in for a file. Whoever would
// open a path looks here first, so no task needs to know where its table is from.
package given

import (
	"iter"
	"strconv"
	"sync"
)

// A Table has its columns in the order that its reader wants them.
type Table struct {
	Names []string
	Rows  int64
	// Chunks yields the rows in order. It may work only once.
	Chunks iter.Seq2[Chunk, error]
}

// A Chunk is consecutive rows, with a column for each of the table's names.
type Chunk struct {
	Rows    int
	Columns []Column
}

// A Column has Integers, Reals or strings, and no nulls.
type Column struct {
	Integers []int64
	Reals    []float64
	// String i is Text[Offsets[i]:Offsets[i+1]].
	Offsets []int64
	Text    []byte
}

// Append appends a cell as an id is spelled.
func (c *Column) Append(text []byte, row int) []byte {
	switch {
	case c.Integers != nil:
		return strconv.AppendInt(text, c.Integers[row], 10)
	case c.Reals != nil:
		return strconv.AppendFloat(text, c.Reals[row], 'g', -1, 64)
	}
	return append(text, c.Text[c.Offsets[row]:c.Offsets[row+1]]...)
}

var tables sync.Map

// Offer makes a table stand for a path in this process, until withdraw is called.
func Offer(path string, table *Table) (withdraw func()) {
	tables.Store(path, table)
	return func() { tables.Delete(path) }
}

// Find returns the table that stands for a path, or nil.
func Find(path string) *Table {
	found, _ := tables.Load(path)
	table, _ := found.(*Table)
	return table
}
