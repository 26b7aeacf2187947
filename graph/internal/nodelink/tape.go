package nodelink

import (
	"cmp"
	"context"
	"errors"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A tape keeps records in the order that they were appended to its buffer.
type tape struct {
	log    *outofcore.Log
	blocks []outofcore.Record
	buffer []byte
	size   int64 // of all blocks
	full   error // once they neither fit nor may spill, they are only counted
}

func (t *tape) endRecord() error {
	const blockSize = 60 << 10
	if len(t.buffer) < blockSize {
		return nil
	}
	data := t.buffer
	if t.size, t.buffer = t.size+int64(len(data)), data[:0]; t.full != nil {
		return nil //nolint:nilerr // it is reported once the whole file is counted
	}
	block, err := t.log.Append(data)
	if t.blocks = append(t.blocks, block); errors.Is(err, memory.ErrLimit) {
		t.log.Clear()
		t.full, err = err, nil
	}
	return err
}

// play calls use for each record, which returns its size. The last play frees the tape as it goes.
func (t *tape) play(ctx context.Context, last bool, use func(record []byte) (size int, err error)) error {
	each := func(block []byte) (err error) {
		for size := 0; len(block) > 0 && err == nil; block = block[size:] {
			size, err = use(block)
		}
		return cmp.Or(err, ctx.Err())
	}
	for _, block := range t.blocks {
		if err := t.log.Read(block, each); err != nil {
			return err
		}
		if last {
			t.log.Drop(block)
		}
	}
	return each(t.buffer)
}
