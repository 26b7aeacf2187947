package bridge

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	buffers "github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

const (
	// A frame of rows has about so many bytes, or fewer if they are slow to come.
	frameBytes  = 256 << 10
	framePeriod = 200 * time.Millisecond
)

// A Header describes the rows that follow. Their columns are the number of the
// source, the number of the vertex, and the values as reals.
type Header struct {
	Names   []string       `json:"names"`
	Shape   tasks.Shape    `json:"shape"`
	Columns []tasks.Column `json:"columns"`
	Keys    []tasks.Key    `json:"keys"`
	Best    int            `json:"best"`
	// Sources is "vertices" or "queries" if frames of [Names] came before, with the
	// sources' vertex numbers or names. It is empty if a source's number is its vertex's.
	Sources string `json:"sources"`
}

// An encoder sends columns as frames.
type encoder struct {
	conn   *Conn
	buffer bytes.Buffer
}

func (e *encoder) send(kind Kind, columns ...arrow.Array) error {
	fields := make([]arrow.Field, len(columns))
	for i, column := range columns {
		fields[i] = arrow.Field{Name: strconv.Itoa(i), Type: column.DataType()}
	}
	schema := arrow.NewSchema(fields, nil)
	e.buffer.Reset()
	writer := ipc.NewWriter(&e.buffer, ipc.WithSchema(schema))
	if err := errors.Join(writer.Write(array.NewRecordBatch(schema, columns, int64(columns[0].Len()))), writer.Close()); err != nil {
		return err
	}
	return e.conn.queue(kind, e.buffer.Bytes())
}

func view(kind arrow.DataType, length int, parts ...[]byte) arrow.Array {
	held := []*buffers.Buffer{nil}
	for _, part := range parts {
		held = append(held, buffers.NewBufferBytes(part))
	}
	return array.MakeFromData(array.NewData(kind, length, held, nil, 0, 0))
}

func numbers(values []uint32) arrow.Array {
	return view(arrow.PrimitiveTypes.Uint32, len(values), raw.Bytes(values))
}

// SendIDs sends the ids of all vertices, as integers if all are.
func (c *Conn) SendIDs(ids *graph.IDs) error {
	e := encoder{conn: c}
	if _, ok := ids.Integer(0); !ok {
		return e.sendNames(ids)
	}
	integers := make([]int64, 0, frameBytes/8)
	for vertex := range ids.Len() {
		id, _ := ids.Integer(uint32(vertex))
		if integers = append(integers, id); len(integers) < cap(integers) && vertex < ids.Len()-1 {
			continue
		}
		if err := e.send(Names, view(arrow.PrimitiveTypes.Int64, len(integers), raw.Bytes(integers))); err != nil {
			return err
		}
		integers = integers[:0]
	}
	return nil
}

func (e *encoder) sendNames(names rows.Names) error {
	text, ends := []byte{}, []int64{0}
	for i := range names.Len() {
		text = names.Append(text, uint32(i))
		if ends = append(ends, int64(len(text))); len(text)+8*len(ends) < frameBytes && i < names.Len()-1 {
			continue
		}
		if err := e.send(Names, view(arrow.BinaryTypes.LargeString, len(ends)-1, raw.Bytes(ends), text)); err != nil {
			return err
		}
		text, ends = text[:0], ends[:1]
	}
	return nil
}

// Write makes a Conn a job's writer. It takes rows only, through [Conn.OpenRows].
func (*Conn) Write([]byte) (int, error) { return 0, errors.ErrUnsupported }

// OpenRows implements [output.Opener].
func (c *Conn) OpenRows(target output.Target, layout rows.Layout) (rows.Sink, error) {
	s := &sink{encoder: encoder{conn: c}, account: target.Memory.Sub(memory.Unlimited), commit: target.BeforeCommit, sent: time.Now()}
	s.values, s.mostRows = make([][]float64, len(layout.Columns)), max(frameBytes/8/(1+len(layout.Columns)), 1)
	// The columns and the frame grow by doubling, on the heap.
	err := s.account.Charge(memory.Messages, 6*frameBytes)
	if err == nil {
		err = s.sendHeader(layout)
	}
	if err != nil {
		s.Abort()
		return nil, err
	}
	return s, nil
}

type sink struct {
	encoder
	account *memory.Account
	commit  func() error

	sources, vertices []uint32
	values            [][]float64
	mostRows          int
	sent              time.Time
}

func (s *sink) sendHeader(layout rows.Layout) error {
	header := Header{Names: layout.Header(), Shape: layout.Shape, Columns: layout.Columns, Keys: layout.Keys, Best: layout.Best}
	if layout.Shape != tasks.PerVertex && layout.Shape != tasks.Edges {
		if header.Sources = "queries"; layout.SourceVertices != nil {
			header.Sources = "vertices"
		}
	}
	var err error
	if header.Sources == "queries" {
		err = s.sendNames(layout.Sources)
	}
	for rest := layout.SourceVertices; header.Sources == "vertices" && len(rest) > 0 && err == nil; rest = rest[min(len(rest), frameBytes/4):] {
		err = s.send(Names, numbers(rest[:min(len(rest), frameBytes/4)]))
	}
	body, encodeErr := json.Marshal(header)
	if err = cmp.Or(err, encodeErr); err != nil {
		return err
	}
	return s.conn.queue(Layout, body)
}

func (s *sink) Write(block rows.Block) error {
	width := len(s.values)
	for block.Len() > 0 {
		count := min(block.Len(), s.mostRows-len(s.sources))
		s.sources, s.vertices = append(s.sources, block.Sources[:count]...), append(s.vertices, block.Vertices[:count]...)
		for i, column := range s.values {
			for row := range count {
				column = append(column, block.Values[row*width+i])
			}
			s.values[i] = column
		}
		if block = block.After(count); len(s.sources) == s.mostRows || time.Since(s.sent) > framePeriod {
			if err := s.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sink) flush() error {
	if len(s.sources) == 0 {
		return nil
	}
	columns := []arrow.Array{numbers(s.sources), numbers(s.vertices)}
	for i, column := range s.values {
		columns, s.values[i] = append(columns, view(arrow.PrimitiveTypes.Float64, len(column), raw.Bytes(column))), column[:0]
	}
	s.sources, s.vertices, s.sent = s.sources[:0], s.vertices[:0], time.Now()
	return s.send(Data, columns...)
}

func (s *sink) Commit() error {
	defer s.Abort()
	if err := s.flush(); err != nil {
		return err
	}
	return s.commit()
}

func (s *sink) Abort() { s.account.Close() }
