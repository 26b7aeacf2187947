package rows

import "github.com/volley/volley/internal/memory"

// A Buffer keeps copies of up to a fixed number of rows.
type Buffer struct{ Block }

// NewBuffer returns an empty buffer for rows of so many values.
func NewBuffer(account *memory.Account, purpose memory.Purpose, capacity, width int) (*Buffer, error) {
	ids, err := memory.AllocDirty[uint32](account, purpose, 2*capacity)
	if err != nil {
		return nil, err
	}
	values, err := memory.AllocDirty[float64](account, purpose, capacity*width)
	if err != nil {
		return nil, err
	}
	return &Buffer{Block{Sources: ids[:0:capacity], Vertices: ids[capacity:capacity], Values: values[:0]}}, nil
}

// Room returns how many more rows fit.
func (b *Buffer) Room() int { return cap(b.Sources) - b.Len() }

// Add copies a row, which must fit.
func (b *Buffer) Add(source, vertex uint32, values []float64) {
	b.Sources, b.Vertices, b.Values = append(b.Sources, source), append(b.Vertices, vertex), append(b.Values, values...)
}

// Take copies as many rows as fit, and returns the others.
func (b *Buffer) Take(block Block) Block {
	count := min(b.Room(), block.Len())
	rest := block.After(count)
	b.Sources = append(b.Sources, block.Sources[:count]...)
	b.Vertices = append(b.Vertices, block.Vertices[:count]...)
	b.Values = append(b.Values, block.Values[:len(block.Values)-len(rest.Values)]...)
	return rest
}

// Clear removes all rows.
func (b *Buffer) Clear() {
	b.Sources, b.Vertices, b.Values = b.Sources[:0], b.Vertices[:0], b.Values[:0]
}

// After returns a block, which must not be empty, without its first count rows.
func (b Block) After(count int) Block {
	width := len(b.Values) / b.Len()
	return Block{Sources: b.Sources[count:], Vertices: b.Vertices[count:], Values: b.Values[count*width:]}
}
