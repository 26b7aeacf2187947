package sidefile

import (
	"fmt"
	"hash/maphash"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/graph/internal/text"
)

// Doubts watches the rows of a table for what loads, but perhaps not as it was meant.
type Doubts struct {
	seed maphash.Seed
	// recent is a cache of names by their plain spelling, so that its size does not follow the file's.
	recent [8 << 10]struct {
		plain, exact uint32
		line         int
	}
	alike string
	// For the optional column: whether any row fills it, and the first that leaves it empty.
	filled bool
	empty  int
}

// NewDoubts returns doubts about nothing yet.
func NewDoubts() *Doubts { return &Doubts{seed: maphash.MakeSeed()} }

// Name looks at a cell of the column with this number and name.
func (d *Doubts) Name(line, column int, name string, cell []byte) {
	if d.alike != "" || name == "vertex" || name == "source" || name == "target" { // the graph settles those
		return
	}
	form := ids.Plain(cell)
	if len(form) > 2 { // unlike the genotypes AA, Aa and aa
		form = ids.Loose(form)
	}
	plain, exact := maphash.Bytes(d.seed, form)+uint64(column), uint32(maphash.Bytes(d.seed, cell))
	seen := &d.recent[plain%uint64(len(d.recent))]
	if seen.line > 0 && seen.plain == uint32(plain>>32) && seen.exact != exact {
		d.alike = fmt.Sprintf("the %s %+q on line %d looks like that on line %d", name, cell, line, seen.line)
	}
	seen.plain, seen.exact, seen.line = uint32(plain>>32), exact, line
}

// Optional looks at a cell that may be left out.
func (d *Doubts) Optional(line int, cell []byte) {
	if d.filled = d.filled || len(cell) > 0; len(cell) == 0 && d.empty == 0 {
		d.empty = line
	}
}

// Warn names the doubts. optional is what the cells given to Optional hold.
func (d *Doubts) Warn(stream *text.Stream, optional string) {
	if d.alike != "" {
		stream.Warn("In %s, %s, but is spelled otherwise and counts as another.", stream.Name, d.alike)
	}
	if d.filled && d.empty > 0 {
		stream.Warn("Line %d of %s has an empty %s where other rows have one; it counts as 1.", d.empty, stream.Name, optional)
	}
}
