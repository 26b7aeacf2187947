package results

import (
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
)

// A backlog holds blocks of one source's rows, on disk if memory is short.
type backlog struct {
	log    *outofcore.Log
	blocks []storedBlock
}

type storedBlock struct{ vertices, values outofcore.Record }

func (b *backlog) empty() bool { return len(b.blocks) == 0 }

func (b *backlog) add(block rows.Block) (err error) {
	var stored storedBlock
	if stored.vertices, err = b.log.Append(raw.Bytes(block.Vertices)); err != nil {
		return err
	}
	if stored.values, err = b.log.Append(raw.Bytes(block.Values)); err != nil {
		return err
	}
	b.blocks = append(b.blocks, stored)
	return nil
}

// drain puts each block in turn into the empty buffer, for flush to empty it again.
func (b *backlog) drain(into *rows.Buffer, source int, flush func() error) error {
	defer b.clear()
	for _, stored := range b.blocks {
		if err := appendRecord(&into.Vertices, b.log, stored.vertices); err != nil {
			return err
		}
		if err := appendRecord(&into.Values, b.log, stored.values); err != nil {
			return err
		}
		setSource(into, source)
		if err := flush(); err != nil {
			return err
		}
	}
	return nil
}

func appendRecord[T uint32 | float64](to *[]T, log *outofcore.Log, record outofcore.Record) error {
	return log.Read(record, func(data []byte) error {
		*to = append(*to, raw.As[T](data)...)
		return nil
	})
}

func (b *backlog) clear() {
	b.log.Clear()
	b.blocks = nil
}
