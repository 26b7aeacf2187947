// Package output writes a job's rows in the formats that other tools read.
//
// Every format streams: it takes its buffers when it is opened, and what it
// holds does not grow with the rows it is given.
package output

import (
	"io"
	"io/fs"
	"log/slog"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
)

// A Target says where rows go: to the file Path or, if that is empty, to Writer.
type Target struct {
	// Path's ending picks the format. The file appears whole or not at all.
	Path string
	// Writer receives CSV or, with Table, a short table for people. It receives
	// nothing before the first rows or the commit.
	Writer io.Writer
	Table  bool
	// RawIDs turns off the guard against ids that a spreadsheet would run.
	RawIDs bool
	Memory *memory.Account
	// Scratch holds columns that wait for their turn in a Parquet or .npz file.
	Scratch *outofcore.Dir
	// Log receives warnings. It may be nil.
	Log *slog.Logger
	// BeforeCommit, if set, is called when all is written. Its error keeps the
	// file from its place.
	BeforeCommit func() error
}

// An Opener is a job's writer that takes the rows themselves, in place of their CSV.
type Opener interface {
	OpenRows(Target, rows.Layout) (rows.Sink, error)
}

// An encoder turns rows into one format.
type encoder interface {
	write(rows.Block) error
	// finish writes all that is still due.
	finish() error
	// release ends all use of the layout, the writer and the buffers. It is
	// called once, last, whether or not finish was.
	release()
}

// An opener starts an encoder that writes to target.Writer. Its buffers are
// freed for it, by closing target.Memory.
type opener func(target Target, layout rows.Layout) (encoder, error)

// Open returns the sink for a job's rows. An error of the writer, such as a
// closed pipe, is returned by the Write that met it or by the next call.
func Open(target Target, layout rows.Layout) (rows.Sink, error) {
	s := &sink{memory: target.Memory.Sub(memory.Unlimited), beforeCommit: target.BeforeCommit}
	target.Memory = s.memory
	if err := s.open(target, layout); err != nil {
		s.Abort()
		return nil, err
	}
	return s, nil
}

type sink struct {
	memory  *memory.Account
	file    *atomicfile.File // nil when writing to the caller's writer
	encoder encoder
	watch   *sizeWatch // may be nil
	err     error      // the first failure

	beforeCommit func() error
}

func (s *sink) open(target Target, layout rows.Layout) error {
	open := textOpener(csvDialect, uncompressed)
	if target.Path != "" {
		f, err := formatFor(target.Path, layout.Result)
		if err != nil {
			return err
		}
		if s.file, err = atomicfile.Create(target.Path); err != nil {
			return err
		}
		open, target.Writer = f.open, s.file
	} else if target.Table {
		open = openTable
	}
	if target.Log != nil && (target.Path != "" || !target.Table) {
		s.watch = newSizeWatch(target, layout)
		target.Writer = s.watch
	}
	var err error
	s.encoder, err = open(target, layout)
	return err
}

func (s *sink) Write(block rows.Block) error {
	if s.err == nil && block.Len() > 0 {
		if s.err = s.encoder.write(block); s.watch != nil {
			s.watch.see(block)
		}
	}
	return s.err
}

func (s *sink) Commit() error {
	defer s.Abort()
	if s.err == nil {
		s.err = s.encoder.finish()
	}
	if s.err == nil && s.beforeCommit != nil {
		s.err = s.beforeCommit()
	}
	if s.err == nil && s.file != nil {
		s.err = s.file.Commit()
	}
	return s.err
}

// Abort does nothing after Commit, or a second time.
func (s *sink) Abort() {
	if s.encoder != nil {
		s.encoder.release()
		s.encoder = nil
	}
	if s.file != nil {
		s.file.Abort()
	}
	s.memory.Close()
	if s.err == nil {
		s.err = fs.ErrClosed
	}
}

// bufferBudget returns how much an encoder should take: what it wants if memory
// is plentiful, else a small share, since the workers get only what is left.
func bufferBudget(account *memory.Account, least, wanted int) int {
	return int(max(int64(least), min(int64(wanted), account.Room()/16)))
}
