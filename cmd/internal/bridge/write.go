package bridge

import (
	"context"
	"errors"
	"log/slog"

	"github.com/volley/volley/internal/given"
	"github.com/volley/volley/internal/output"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// WriteFile puts rows that the client holds into a file, as --out would. The
// client sends three tables: the sources' ids, the vertices' ids, and the rows.
func (c *Conn) WriteFile(ctx context.Context, r *Request, log *slog.Logger) (err error) {
	h := r.Header
	layout := rows.Layout{Result: tasks.Result{Shape: h.Shape, Columns: h.Columns, Keys: h.Keys, Best: h.Best}}
	if err := output.Check(r.Path, r.Inputs); err != nil {
		return err
	}
	if layout.Sources, err = c.readNames(ctx); err != nil {
		return err
	}
	if layout.Vertices, err = c.readNames(ctx); err != nil {
		return err
	}
	scratch := outofcore.NewDir("")
	defer func() { err = errors.Join(err, scratch.Close()) }()
	sink, err := output.Open(output.Target{Path: r.Path, RawIDs: r.RawIDs, Scratch: scratch, Log: log}, layout)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if err := c.Send(Layout, nil); err != nil {
		return err
	}
	var block rows.Block
	for chunk, err := range c.chunks(ctx) {
		if err != nil {
			return err
		}
		block = blockOf(chunk, block)
		if err := sink.Write(block); err != nil {
			return err
		}
	}
	return sink.Commit()
}

func blockOf(chunk given.Chunk, room rows.Block) rows.Block {
	block := rows.Block{Sources: room.Sources[:0], Vertices: room.Vertices[:0], Values: room.Values[:0]}
	for row := range chunk.Rows {
		block.Sources = append(block.Sources, uint32(chunk.Columns[0].Integers[row]))
		block.Vertices = append(block.Vertices, uint32(chunk.Columns[1].Integers[row]))
		for i := 2; i < len(chunk.Columns); i++ {
			block.Values = append(block.Values, chunk.Columns[i].Reals[row])
		}
	}
	return block
}

func (c *Conn) readNames(ctx context.Context) (rows.Names, error) {
	var integers rows.Integers
	texts := textNames{given.Column{Offsets: []int64{0}}}
	for chunk, err := range c.chunks(ctx) {
		if err != nil {
			return nil, err
		}
		column := &chunk.Columns[0]
		integers = append(integers, column.Integers...)
		for row := 0; column.Integers == nil && row < chunk.Rows; row++ {
			texts.column.Text = column.Append(texts.column.Text, row)
			texts.column.Offsets = append(texts.column.Offsets, int64(len(texts.column.Text)))
		}
	}
	if integers != nil {
		return integers, nil
	}
	return &texts, nil
}

type textNames struct{ column given.Column }

func (n *textNames) Len() int { return len(n.column.Offsets) - 1 }

func (n *textNames) Append(text []byte, number uint32) []byte {
	return n.column.Append(text, int(number))
}
