// Package outofcore keeps on disk what does not fit in memory, in the manner
// of GraphD: data goes out in large sequential, checksummed blocks.
//
// A [Dir] is one run's scratch folder, a [File] holds blocks that always live
// on disk, and a [Spool] holds records in memory until memory runs short.
package outofcore

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/internal/fault"
)

// storage is the part of *os.File that scratch files use.
type storage interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Name() string
}

// createStorage is replaced by tests that make file operations fail.
var createStorage = func(folder string) (storage, error) { return os.CreateTemp(folder, "spill-") }

// A Dir is the scratch folder of one run. It is made when first needed.
type Dir struct {
	parent  string
	written atomic.Int64

	mu       sync.Mutex
	folder   *folder
	files    map[*File]struct{}
	closed   bool
	uncached bool
}

// NewDir returns a scratch folder inside parent, or inside the system's
// temporary folder if parent is empty. It removes the folders that this user's
// killed runs have left there.
func NewDir(parent string) *Dir {
	sweep(cmp.Or(parent, os.TempDir()))
	return &Dir{parent: parent, files: map[*File]struct{}{}}
}

// Check fails if the chosen parent cannot take a scratch folder. The system's
// temporary folder is not checked, since most jobs never write to it.
func (d *Dir) Check() error {
	if d.parent == "" {
		return nil
	}
	trial, err := makeFolder(d.parent)
	if err == nil {
		return trial.remove()
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err // its path is a random name
	}
	return fault.Inputf("--work-dir %s must be a folder that can be written to: %w", d.parent, err)
}

// BypassCache keeps later files out of the system's page cache, so that a small
// spill runs at the disk's speed, as a large one does. It reports whether this
// system can do that.
func (d *Dir) BypassCache() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.uncached = true
	return canBypassCache
}

// Create returns a new, empty scratch file.
func (d *Dir) Create() (*File, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return nil, errClosed
	}
	if d.folder == nil {
		var err error
		if d.folder, err = makeFolder(d.parent); err != nil {
			return nil, diskError("make a scratch folder", err)
		}
	}
	s, err := createStorage(d.folder.path)
	if err != nil {
		return nil, diskError("make a scratch file", err)
	}
	if d.uncached {
		s = withoutCache(s)
	}
	f := &File{dir: d, storage: s}
	d.files[f] = struct{}{}
	return f, nil
}

// Written returns the bytes written to scratch files so far.
func (d *Dir) Written() int64 { return d.written.Load() }

// Close removes the folder and all that is in it, for good.
func (d *Dir) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for f := range d.files {
		_ = f.storage.Close() // its content is of no further use
	}
	clear(d.files)
	made := d.folder
	d.folder, d.closed = nil, true
	if made == nil {
		return nil
	}
	return made.remove()
}

var errClosed = errors.New("the run's scratch space is closed")

func diskError(action string, err error) error {
	return fmt.Errorf("cannot %s (--work-dir chooses another disk): %w", action, err)
}
