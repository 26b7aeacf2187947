package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/raw"
)

// MaxColumns keeps a row within the smallest frame.
const MaxColumns = 2048

// Rows are consecutive rows of one source. On the wire they are the source and
// their count, then their values, then their vertices, padded to 8 bytes.
type Rows struct {
	Source   uint32
	Vertices []uint32
	Values   []float64
}

func rowsSize(count, columns int) int { return 8 + 8*count*columns + (4*count+7)&^7 }

// WriteRows adds rows to a stream. With no vertices, zeros are sent for them.
func WriteRows(w *link.Writer, rows Rows, count, columns int) error {
	for count > 0 {
		part := min(count, (w.Free()-12)/(8*columns+4))
		part = max(part, 1) // this starts a new frame
		room, err := w.Room(rowsSize(part, columns))
		if err != nil {
			return err
		}
		binary.LittleEndian.PutUint32(room, rows.Source)
		binary.LittleEndian.PutUint32(room[4:], uint32(part))
		room = room[8+copy(room[8:], raw.Bytes(rows.Values[:part*columns])):]
		if rows.Vertices != nil {
			room, rows.Vertices = room[copy(room, raw.Bytes(rows.Vertices[:part])):], rows.Vertices[part:]
		}
		clear(room)
		rows.Values, count = rows.Values[part*columns:], count-part
	}
	return nil
}

// CutRows takes the first rows off a frame. They share its memory.
func CutRows(frame []byte, columns int) (rows Rows, rest []byte, err error) {
	if len(frame) >= 8 {
		count := int(binary.LittleEndian.Uint32(frame[4:]))
		if size := rowsSize(count, columns); count > 0 && size <= len(frame) {
			values, vertices := frame[8:8+8*count*columns], frame[8+8*count*columns:]
			return Rows{binary.LittleEndian.Uint32(frame), raw.As[uint32](vertices[:4*count]), raw.As[float64](values)}, frame[size:], nil
		}
	}
	return Rows{}, nil, fmt.Errorf("%w: rows overrun their frame", ErrMalformed)
}
