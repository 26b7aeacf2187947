// Package parquet reads a Parquet table with an edge in each row.
package parquet

import (
	"context"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

// Format is Parquet.
var Format = &format.Format{
	Name: "parquet", Endings: []string{".parquet"}, Kind: format.Binary, Magic: format.Prefix("PAR1"),
	Parts: func() format.ReadFunc { return new(reader).read }, Columns: true,
}

type reader struct{ layout *table.Layout }

func (r *reader) read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	account := in.Memory.Sub(memory.Unlimited)
	defer account.Close()
	content, size, err := in.RandomAccess(account)
	if err != nil {
		return err
	}
	file, err := columnar.Open(in.Name, content, size, account)
	if err != nil {
		return err
	}
	if r.layout == nil {
		r.layout, err = table.Choose(in, sink, table.Schema{Names: file.Names, Numeric: file.Numeric})
	} else {
		err = r.layout.NextPart(in, file.Names)
	}
	if err != nil {
		return err
	}
	workers, err := file.Prepare(r.layout.Wanted(), len(sink.Writers))
	if err != nil {
		return err
	}
	return parallel.For(ctx, workers, file.Groups(), func(worker, group int) error {
		return file.Each(ctx, group, func(row *columnar.Row) error { return r.layout.Add(sink.Writers[worker], row) })
	})
}
