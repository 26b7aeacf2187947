package bridge

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"iter"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/given"
)

// A Request is one of the client's calls.
type Request struct {
	// Action is "open", "run" or "write".
	Action string `json:"action"`
	// Task names the job to run or, if set when opening, the only one that will.
	// Both requests then have the same keywords, and each takes its own.
	Task string `json:"task"`
	// Path is the graph to open, or the file to write.
	Path     string    `json:"path"`
	Keywords []Keyword `json:"keywords"`
	// Tables stand in for files, and their rows follow the request in this order.
	Tables []Table `json:"tables"`

	// These are for writing: what the rows are, and the files that must stay.
	Header Header   `json:"header"`
	Inputs []string `json:"inputs"`
	RawIDs bool     `json:"raw_ids"`
}

// A Keyword is the value of a flag: Items for a list, else Text.
type Keyword struct {
	Name  string   `json:"name"`
	Text  string   `json:"text"`
	Items []string `json:"items"`
}

// Flag returns the name of the keyword's flag.
func (k Keyword) Flag() string { return strings.ReplaceAll(k.Name, "_", "-") }

// A Table announces rows that stand in for the file at Path.
type Table struct {
	Path  string   `json:"path"`
	Names []string `json:"names"`
	Rows  int64    `json:"rows"`
}

// Settings returns the keywords as a command line would give them. Messages name
// flags; the client rewords them.
func (r *Request) Settings(flags *flag.FlagSet) (layer settings.Layer, err error) {
	for _, k := range r.Keywords {
		name := k.Flag()
		if flags.Lookup(name) == nil {
			hint := ""
			if near, ok := settings.Nearest(name, settings.Names(flags)); ok {
				hint = "; did you mean --" + near + "?"
			}
			return nil, fault.Inputf("%s has no keyword --%s%s", flags.Name(), name, hint)
		}
		layer = append(layer, settings.Setting{Name: name, Text: k.Text, Items: k.Items, Origin: "--" + name})
	}
	return layer, nil
}

// Offer lets a request's tables stand in for their files. The one for the
// request's Path comes last, and stays in the pipe until it is read.
func (c *Conn) Offer(ctx context.Context, r *Request) (withdraw func(), err error) {
	var undo []func()
	withdraw = func() {
		for _, one := range undo {
			one()
		}
	}
	for _, t := range r.Tables {
		table := &given.Table{Names: t.Names, Rows: t.Rows, Chunks: c.chunks(ctx)}
		if t.Path != r.Path {
			if table.Chunks, err = keep(table.Chunks); err != nil {
				return withdraw, err
			}
		}
		undo = append(undo, given.Offer(t.Path, table))
	}
	return withdraw, nil
}

// keep reads chunks now, to yield them any number of times.
func keep(chunks iter.Seq2[given.Chunk, error]) (iter.Seq2[given.Chunk, error], error) {
	var kept []given.Chunk
	for chunk, err := range chunks {
		if err != nil {
			return nil, err
		}
		kept = append(kept, chunk)
	}
	return func(yield func(given.Chunk, error) bool) {
		for _, chunk := range kept {
			if !yield(chunk, nil) {
				return
			}
		}
	}, nil
}

// chunks yields the client's next table.
func (c *Conn) chunks(ctx context.Context) iter.Seq2[given.Chunk, error] {
	return func(yield func(given.Chunk, error) bool) {
		for {
			f, err := c.next(ctx)
			if err == nil && f.kind != Data {
				err = errors.New("a table was cut short by another request")
			}
			var chunk given.Chunk
			if err == nil && len(f.body) == 0 {
				return
			} else if err == nil {
				chunk, err = decode(f.body)
			}
			if !yield(chunk, err) || err != nil {
				return
			}
		}
	}
}

// decode reads a stream of one record batch. Its memory is the Go heap's.
func decode(body []byte) (chunk given.Chunk, err error) {
	reader, err := ipc.NewReader(bytes.NewReader(body))
	if err != nil {
		return chunk, err
	}
	batch, err := reader.Read()
	if err != nil {
		return chunk, err
	}
	chunk.Rows = int(batch.NumRows())
	for _, values := range batch.Columns() {
		column, err := columnOf(values)
		if err != nil {
			return chunk, err
		}
		chunk.Columns = append(chunk.Columns, column)
	}
	return chunk, nil
}

func columnOf(values arrow.Array) (given.Column, error) {
	switch values := values.(type) {
	case *array.Int64:
		return given.Column{Integers: values.Int64Values()}, nil
	case *array.Float64:
		return given.Column{Reals: values.Float64Values()}, nil
	case *array.LargeString:
		column := given.Column{Offsets: values.ValueOffsets()}
		if text := values.Data().Buffers()[2]; text != nil {
			column.Text = text.Bytes()
		}
		return column, nil
	}
	return given.Column{}, fmt.Errorf("a column of the type %s was not expected", values.DataType())
}
