// Package parquet reads a Parquet table with an edge in each row.
//
// Only flat columns are read. The Parquet library decodes the metadata, but not
// the pages: it inflates and expands them to whatever size their content asks
// for, on the Go heap. Here a page is held to the size that its header declares,
// in counted memory, and its values are decoded one at a time.
package parquet

import (
	"context"
	"errors"
	"io"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

// Format is Parquet.
var Format = &format.Format{
	Name: "parquet", Endings: []string{".parquet"}, Kind: format.Binary, Magic: format.Prefix(magic),
	Parts: func() format.ReadFunc { return new(reader).read }, Columns: true,
}

type reader struct{ table columnar.Table }

func (r *reader) read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	account := in.Memory.Sub(memory.Unlimited)
	defer account.Close()
	content, size, err := in.RandomAccess(account)
	if err != nil {
		return err
	}
	f, err := open(in.Name, content, size, account)
	if err != nil {
		return err
	}
	wanted, err := r.table.Start(in, sink, f.part())
	if err != nil {
		return err
	}
	sizes, need, err := f.measure(ctx, wanted)
	if err != nil {
		return err
	}
	scanners := make([]*scanner, max(min(int64(len(sink.Writers)), int64(len(f.groups)), account.Room()/2/(need+1)), 1))
	for i := range scanners {
		if scanners[i], err = f.newScanner(wanted, sizes, account); err != nil {
			return err
		}
	}
	return parallel.For(ctx, len(scanners), len(f.groups), func(worker, group int) error {
		cursors, g := scanners[worker].start(group), &f.groups[group]
		if err := r.table.AddRows(ctx, sink.Writers[worker], g.before, g.Rows, cursors); err != nil {
			return err
		}
		return scanners[worker].checkEnd()
	})
}

// A scanner reads some columns of one row group after another.
type scanner struct {
	file    *file
	cursors []*cursor
}

func (f *file) newScanner(columns []int, sizes []pageSizes, account *memory.Account) (*scanner, error) {
	s, shared := &scanner{file: f}, &inflater{account: account}
	for i, column := range columns {
		c, err := newCursor(f, &f.leaves[column], sizes[i], shared)
		if err != nil {
			return nil, err
		}
		s.cursors = append(s.cursors, c)
	}
	return s, nil
}

func (s *scanner) start(group int) (cursors []columnar.Cursor) {
	for _, c := range s.cursors {
		c.start(&s.file.groups[group].Chunks[c.leaf.chunk].Meta)
		cursors = append(cursors, c)
	}
	return cursors
}

func (s *scanner) checkEnd() error {
	for _, c := range s.cursors {
		if err := c.fill(); err == nil {
			return s.file.damaged(errors.New("a column has more values than its row group has rows"))
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// part describes the file, with its first row group that has rows as the sample.
func (f *file) part() columnar.Part {
	part := columnar.Part{Pandas: f.pandas}
	for _, l := range f.leaves {
		part.Columns = append(part.Columns, l.Column)
	}
	for group, g := range f.groups {
		if part.SampleRows = g.Rows; g.Rows > 0 {
			part.Sample = func(column int, use func(columnar.Cursor)) { f.sample(group, column, use) }
			break
		}
	}
	return part
}

func (f *file) sample(group, column int, use func(columnar.Cursor)) {
	account := f.account.Sub(memory.Unlimited)
	defer account.Close()
	var sizes pageSizes
	if f.measureChunk(&f.groups[group].Chunks[f.leaves[column].chunk].Meta, &sizes) != nil {
		return
	}
	if s, err := f.newScanner([]int{column}, []pageSizes{sizes}, account); err == nil {
		use(s.start(group)[0])
	}
}
