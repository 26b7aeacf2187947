// Package checkpoint keeps finished work beyond the life of a process: result
// rows in a [Journal] on the master's disk, and the workers' state in [States],
// which are files beside it or, on a cluster, in JetStream's object store.
package checkpoint

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/volley/volley/internal/dirlock"
	"github.com/volley/volley/internal/rows"
)

const journalName = "volley.journal"

// A Journal is an append-only file of rows and marks. A mark vouches for all
// rows before it; rows that no mark follows are lost when the journal is next
// opened. It is not safe for concurrent use.
type Journal struct {
	lock   io.Closer
	file   *os.File
	syncer *syncer
	codec  codec

	start   position // of the first record
	end     position // of the records in the file and in pending
	marks   []mark
	pending []byte // records not yet written
	failure error  // of a write; nothing can follow a hole

	// One buffer is written in the background while the next is filled.
	outgoing []byte
	written  chan error // nil unless a write is under way
}

type mark struct {
	payload []byte
	end     position
}

// Open opens the journal in dir, or makes both. identity stands for all that
// decides the rows, and columns is the number of values in each. Writing goes
// on after the last whole mark.
func Open(dir string, identity []byte, columns int) (*Journal, error) {
	lock, err := dirlock.Lock("--checkpoint", dir)
	if isFull(err) {
		return nil, diskError(errors.Unwrap(errors.Unwrap(err)))
	}
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(dir, journalName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, errors.Join(diskError(err), lock.Close())
	}
	j := &Journal{lock: lock, file: file, syncer: startSyncer(file), codec: codec{columns: columns}}
	if err := j.load(newHeader(identity, columns)); err != nil {
		return nil, errors.Join(err, j.Close())
	}
	return j, nil
}

func (j *Journal) load(want header) error {
	j.start = want.end()
	found := make([]byte, len(want))
	n, err := j.file.ReadAt(found, 0)
	if err != nil && err != io.EOF {
		return diskError(err)
	}
	if want.isTorn(found[:n]) {
		return j.create(want)
	}
	if err := want.check(found[:n], j.file.Name()); err != nil {
		return err
	}
	for r := newRecordReader(j.file, j.start); ; {
		kind, payload, err := r.next()
		switch {
		case errors.Is(err, errTorn):
			return j.cut(len(j.marks))
		case err != nil:
			return diskError(err)
		case kind == markRecord:
			j.marks = append(j.marks, mark{bytes.Clone(payload), r.at})
		}
	}
}

func (j *Journal) create(h header) error {
	if _, err := j.file.WriteAt(h, 0); err != nil {
		return diskError(err)
	}
	return j.cut(0)
}

// Marks returns the payloads of the marks, oldest first.
func (j *Journal) Marks() [][]byte {
	payloads := make([][]byte, len(j.marks))
	for i, m := range j.marks {
		payloads[i] = m.payload
	}
	return payloads
}

// Resume passes the rows before the first keep marks to use, which must not
// keep its block, and then drops all that follows those marks.
func (j *Journal) Resume(keep int, use func(rows.Block) error) error {
	if keep < 0 || keep > len(j.marks) {
		return fmt.Errorf("cannot keep %d of a checkpoint's %d marks", keep, len(j.marks))
	}
	var block rows.Block
	for r := newRecordReader(j.file, j.start); r.at.offset < j.after(keep).offset; {
		kind, payload, err := r.next()
		if err == nil && kind == rowsRecord {
			err = j.codec.decodeRows(&block, payload)
		}
		if err != nil {
			return fmt.Errorf("cannot read the checkpoint %s: %w", j.file.Name(), err)
		}
		if kind == rowsRecord {
			if err := use(block); err != nil {
				return err
			}
		}
	}
	return j.cut(keep)
}

// after returns where the first count marks end.
func (j *Journal) after(count int) position {
	if count == 0 {
		return j.start
	}
	return j.marks[count-1].end
}

func (j *Journal) cut(keep int) error {
	if err := j.awaitWrite(); err != nil {
		return err
	}
	j.end, j.marks, j.pending = j.after(keep), j.marks[:keep], j.pending[:0]
	return diskError(j.file.Truncate(j.end.offset))
}

// Append adds rows. It does not keep the block.
func (j *Journal) Append(block rows.Block) error {
	columns := j.codec.columns
	if len(block.Vertices) != block.Len() || len(block.Values) != block.Len()*columns {
		return fmt.Errorf("a block of %d rows does not fit a checkpoint of %d columns", block.Len(), columns)
	}
	step := j.codec.rowsPerRecord()
	for from := 0; from < block.Len() && j.failure == nil; from += step {
		to := min(from+step, block.Len())
		part := rows.Block{
			Sources:  block.Sources[from:to],
			Vertices: block.Vertices[from:to],
			Values:   block.Values[from*columns : to*columns],
		}
		j.add(rowsRecord, func(b []byte) []byte { return j.codec.appendRows(b, part) })
		if len(j.pending) >= bufferSize {
			j.flush()
		}
	}
	return j.failure
}

// Mark vouches for the rows so far. Once it returns they survive the death of
// the process. They survive that of the machine a moment later, as the disk is
// synced while the next batch runs.
func (j *Journal) Mark(payload []byte) error {
	if len(payload) > maxPayload {
		return fmt.Errorf("a checkpoint's mark of %d bytes is too large", len(payload))
	}
	j.add(markRecord, func(b []byte) []byte { return append(b, payload...) })
	if j.flush(); j.awaitWrite() != nil {
		return j.failure
	}
	j.marks = append(j.marks, mark{bytes.Clone(payload), j.end})
	return diskError(j.syncer.request())
}

func (j *Journal) add(kind recordKind, appendPayload func([]byte) []byte) {
	j.pending, j.end = appendRecord(j.pending, j.end, kind, appendPayload)
}

// flush starts to write what is pending.
func (j *Journal) flush() {
	if j.awaitWrite() == nil {
		j.pending, j.outgoing, j.written = j.outgoing, j.pending, make(chan error, 1)
		go func(offset int64) {
			_, err := j.file.WriteAt(j.outgoing, offset)
			j.written <- diskError(err)
		}(j.end.offset - int64(len(j.outgoing)))
	}
	j.pending = j.pending[:0]
}

func (j *Journal) awaitWrite() error {
	if j.written != nil {
		j.failure = <-j.written
		j.written = nil
	}
	return j.failure
}

// Close waits until every mark is on the disk, and frees the folder for
// another run. It removes nothing.
func (j *Journal) Close() error {
	_ = j.awaitWrite() // of rows that no mark vouches for
	return diskError(errors.Join(j.syncer.stop(), j.file.Close(), j.lock.Close()))
}
