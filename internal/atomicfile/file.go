// Package atomicfile writes files that appear whole or not at all.
//
// Data goes to a hidden draft beside the destination, which a rename puts in
// place. A draft is locked while its writer lives, so the next writer of the
// same path can tell the draft of a killed run, and removes it.
//
// A symbolic link is followed, and a replaced file keeps its permissions.
// Devices and pipes, which cannot be replaced, are written directly.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// handle is the part of *os.File that a [File] writes through.
type handle interface {
	io.WriteCloser
	Sync() error
}

// A File is a file under construction. It must end in Commit or Abort.
type File struct {
	name   string // as the caller gave it
	handle handle // nil once ended
	draft  *draft // nil for a stream
	err    error  // the first failed write
}

// Create starts the file that [File.Commit] will put at path.
func Create(path string) (*File, error) {
	f, err := create(path)
	if err != nil {
		return nil, failure(path, err)
	}
	return f, nil
}

func create(path string) (*File, error) {
	to, err := locate(path)
	if err != nil {
		return nil, err
	}
	if to.stream {
		stream, err := os.OpenFile(to.path, os.O_WRONLY|os.O_APPEND, 0)
		return &File{name: path, handle: stream}, err
	}
	d, file, err := newDraft(to)
	return &File{name: path, handle: file, draft: d}, err
}

// Check reports why [Create] would fail. It leaves nothing behind and opens no
// pipe, whose reader would take the closing for the end.
func Check(path string) error {
	if IsStream(path) {
		return nil
	}
	f, err := Create(path)
	if err == nil {
		f.Abort()
	}
	return err
}

// IsStream reports whether path is a device or pipe, and so is written directly.
func IsStream(path string) bool {
	to, err := locate(path)
	return err == nil && to.stream
}

// Write adds data to the file. After a failure, Commit fails too.
func (f *File) Write(data []byte) (int, error) {
	if f.handle == nil {
		return 0, failure(f.name, fs.ErrClosed)
	}
	n, err := f.handle.Write(data)
	if err != nil {
		f.err = failure(f.name, err)
		return n, f.err
	}
	return n, nil
}

// Commit puts the file in place. If it fails, what was there stays.
func (f *File) Commit() error {
	defer f.Abort()
	if f.handle == nil {
		return failure(f.name, fs.ErrClosed)
	}
	if f.err != nil {
		return f.err
	}
	if err := f.finish(); err != nil {
		return failure(f.name, err)
	}
	return nil
}

func (f *File) finish() error {
	if f.draft == nil {
		return f.close()
	}
	// Without this, a power cut could leave the new name on half the data.
	if err := f.handle.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err := f.close(); err != nil {
		return err
	}
	if err := f.draft.publish(); err != nil {
		return err
	}
	f.draft = nil
	return nil
}

func (f *File) close() error {
	h := f.handle
	f.handle = nil
	return h.Close()
}

// Abort discards the file. It does nothing after Commit, so it can be deferred.
func (f *File) Abort() {
	if f.handle != nil {
		_ = f.close() // the content is of no further use
	}
	if f.draft != nil {
		f.draft.discard()
		f.draft = nil
	}
}

// failure names the caller's path in place of the draft's.
func failure(name string, err error) error {
	switch e := err.(type) { //nolint:errorlint // a wrapped one already says more
	case *fs.PathError:
		err = e.Err
	case *os.LinkError:
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", name, err)
}

// Write makes a file of what write writes, or leaves the old one.
func Write(path string, write func(io.Writer) error) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}
