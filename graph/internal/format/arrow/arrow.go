// Package arrow reads an Arrow IPC file or stream, or a Feather file, with an edge in each row.
//
// The Arrow library believes the counts in a file's metadata, so those are
// checked before it sees them. It holds one record batch at a time, in counted memory.
package arrow

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

const (
	fileMagic, streamMagic, oldFeatherMagic = "ARROW1", "\xff\xff\xff\xff", "FEA1"

	maxBatch = 1 << 40 // in bytes; the cap is what stops most
	// A batch is shared among goroutines in stretches of so many rows.
	stretch = 16 << 10
	// What a decompressor holds for the blocks that writers use.
	codecMemory = 1 << 20
)

// Format is Arrow IPC.
var Format = &format.Format{
	Name: "arrow", Endings: []string{".arrow", ".arrows", ".feather", ".ipc"}, Kind: format.Binary, Columns: true,
	Magic: func(head []byte) bool {
		return format.Prefix(fileMagic)(head) || format.Prefix(streamMagic)(head) || format.Prefix(oldFeatherMagic)(head)
	},
	Parts: func() format.ReadFunc { return new(reader).read },
}

type reader struct{ table columnar.Table }

// batches are the record batches of a file or a stream. Each lasts until the next is read.
type batches interface {
	Schema() *arrow.Schema
	Read() (arrow.RecordBatch, error)
}

func (r *reader) read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	heap := &allocator{checker: &checker{account: in.Memory.Sub(memory.Unlimited), dictionaryViews: map[int64]int{}}}
	defer heap.account.Close()
	err := parallel.Guard(func() error {
		source, err := open(in, sink, heap)
		if err != nil {
			return err
		}
		return r.readBatches(ctx, in, sink, source)
	})
	var crash *parallel.Panic
	var flaw unsound
	switch {
	case heap.err != nil:
		return heap.err
	case errors.Is(err, fault.ErrInput) || errors.Is(err, memory.ErrLimit):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Inputf("%s is truncated: its data ends early", in.Name)
	case errors.As(err, &crash) || errors.As(err, &flaw):
		return fault.Inputf("%s is not a sound Arrow file: %w", in.Name, err)
	}
	return err
}

// unsound marks an error as the file's fault.
type unsound struct{ error }

func (e unsound) Unwrap() error { return e.error }

func unsoundf(format string, args ...any) error { return unsound{fmt.Errorf(format, args...)} }

func open(in *format.Input, sink *format.Sink, heap *allocator) (source batches, err error) {
	head, err := in.Head()
	if err = cmp.Or(err, heap.account.Charge(memory.Graph, codecMemory)); err != nil {
		return nil, err
	}
	options := []ipc.Option{ipc.WithAllocator(heap), ipc.WithMetadataSizeLimit(maxMetadata), ipc.WithBodySizeLimit(maxBatch)}
	switch {
	case bytes.HasPrefix(head, []byte(oldFeatherMagic)):
		source, err = openOldFeather(in, heap.checker)
	case bytes.HasPrefix(head, []byte(fileMagic)):
		var content io.ReaderAt
		var size int64
		if content, size, err = in.RandomAccess(heap.account); err != nil {
			return nil, err
		}
		if err = heap.file(content, size); err == nil {
			source, err = ipc.NewFileReader(io.NewSectionReader(content, 0, size), options...)
		}
	default:
		source, err = ipc.NewReader(&checkedStream{checker: heap.checker, source: bufio.NewReader(in.Reader()), unmarked: func() {
			sink.Warnf("%s lacks the mark that ends an Arrow stream, so it may be truncated.", in.Name)
		}}, options...)
	}
	if err != nil {
		return nil, unsound{err}
	}
	return source, nil
}

func (r *reader) readBatches(ctx context.Context, in *format.Input, sink *format.Sink, source batches) error {
	var wanted []int
	for before := int64(0); ctx.Err() == nil; {
		batch, err := source.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return unsound{err}
		}
		rows := batch.NumRows()
		if rows > 0 && wanted == nil {
			if wanted, err = r.table.Start(in, sink, describe(source.Schema(), batch)); err != nil {
				return err
			}
		}
		if err := r.addBatch(ctx, sink, batch, wanted, before); err != nil {
			return err
		}
		before += rows
	}
	return ctx.Err()
}

func (r *reader) addBatch(ctx context.Context, sink *format.Sink, batch arrow.RecordBatch, wanted []int, before int64) error {
	rows := int(batch.NumRows())
	for _, column := range wanted {
		if batch.Column(column).Len() != rows {
			return unsoundf("a column does not have the %d rows of its batch", rows)
		}
	}
	return parallel.For(ctx, len(sink.Writers), (rows+stretch-1)/stretch, func(worker, job int) error {
		first := job * stretch
		var cursors []columnar.Cursor
		for _, column := range wanted {
			cursors = append(cursors, newCursor(batch.Column(column), first))
		}
		return r.table.AddRows(ctx, sink.Writers[worker], before+int64(first), int64(min(stretch, rows-first)), cursors)
	})
}

func describe(schema *arrow.Schema, first arrow.RecordBatch) columnar.Part {
	part := columnar.Part{SampleRows: first.NumRows()}
	part.Sample = func(column int, use func(columnar.Cursor)) { use(newCursor(first.Column(column), 0)) }
	part.Pandas, _ = schema.Metadata().GetValue("pandas")
	for _, field := range schema.Fields() {
		part.Columns = append(part.Columns, columnOf(field))
	}
	return part
}

// An allocator gives the library counted memory. It can only refuse by a panic, so it keeps the cause.
type allocator struct {
	*checker
	err error
}

func (a *allocator) Allocate(size int) []byte {
	if size < 0 || size > maxBatch {
		panic(fmt.Sprintf("it declares a buffer over the limit of %s", memory.Format(maxBatch)))
	}
	data, err := memory.Alloc[byte](a.account, memory.Graph, size)
	// zstd notices that a buffer inflates to more than it declares only after moving it to the Go heap.
	if moved := int64(size) * 5 / 4; err == nil && a.zstd {
		if err = a.account.Charge(memory.Graph, moved); err == nil {
			a.account.Refund(memory.Graph, moved)
		}
	}
	if err != nil {
		a.err = err
		panic(err)
	}
	return data
}

func (a *allocator) Reallocate(size int, old []byte) []byte {
	data := a.Allocate(size)
	copy(data, old)
	a.Free(old)
	return data
}

func (a *allocator) Free(data []byte) { memory.Free(a.account, data) }
