// Package outofcore keeps on disk what does not fit in memory, in the manner
// of GraphD: data goes out in large sequential, checksummed blocks.
//
// A [Dir] is one run's scratch folder, a [File] holds blocks that always live
// on disk, and a [Spool] holds records in memory until memory runs short.
package outofcore

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
)

// storage is the part of *os.File that scratch files use.
type storage interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Name() string
}

// A Dir is the scratch folder of one run. It is made when first needed.
type Dir struct {
	parent  string
	create  func(folder string) (storage, error)
	written atomic.Int64

	mu    sync.Mutex
	path  string
	files map[*File]struct{}
}

// NewDir returns a scratch folder inside parent, or inside the system's
// temporary folder if parent is empty.
func NewDir(parent string) *Dir {
	return &Dir{parent: parent, files: map[*File]struct{}{}, create: func(folder string) (storage, error) {
		return os.CreateTemp(folder, "spill-")
	}}
}

// Create returns a new, empty scratch file.
func (d *Dir) Create() (*File, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.path == "" {
		path, err := os.MkdirTemp(d.parent, "volley-scratch-")
		if err != nil {
			return nil, diskError("make a scratch folder", err)
		}
		d.path = path
	}
	s, err := d.create(d.path)
	if err != nil {
		return nil, diskError("make a scratch file", err)
	}
	f := &File{dir: d, storage: s}
	d.files[f] = struct{}{}
	return f, nil
}

// Written returns the bytes written to scratch files so far.
func (d *Dir) Written() int64 { return d.written.Load() }

// Close removes the folder and all that is in it.
func (d *Dir) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for f := range d.files {
		_ = f.storage.Close() // its content is of no further use
	}
	clear(d.files)
	if d.path == "" {
		return nil
	}
	path := d.path
	d.path = ""
	return os.RemoveAll(path)
}

func diskError(action string, err error) error {
	return fmt.Errorf("cannot %s (--work-dir chooses another disk): %w", action, err)
}
