package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

const draftName = "draft.state"

// A Folder is [States] in files beside a journal. A state's file has the
// journal's format: a header whose identity is the state's name, records of its
// bytes, and an empty record that ends it.
type Folder struct {
	path    string
	blocks  *blockFiles
	syncing sync.WaitGroup
}

// OpenFolder returns the states of the checkpoint in dir. The first release left
// them there in a bucket of the given name, which is read too.
func OpenFolder(dir, bucket string) *Folder {
	path := filepath.Join(dir, "state")
	return &Folder{path: path, blocks: &blockFiles{store: path, bucket: bucket}}
}

func (f *Folder) file(name string) string { return filepath.Join(f.path, name+".state") }

// Save returns once the state survives the death of the process. It is synced
// to the disk while the job goes on.
func (f *Folder) Save(_ context.Context, name string, write func(io.Writer) error) error {
	if err := os.MkdirAll(f.path, 0o750); err != nil {
		return diskError(err)
	}
	draft := filepath.Join(f.path, draftName)
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return diskError(err)
	}
	h := newHeader([]byte(name), 0)
	w := &stateWriter{file: file, pending: h, end: h.end()}
	if err = write(w); err == nil {
		err = w.finish()
	}
	if closing := file.Close(); err == nil {
		err = diskError(closing)
	}
	if err == nil {
		f.syncing.Wait() // Windows does not replace a file that is open
		err = diskError(os.Rename(draft, f.file(name)))
	}
	if err != nil {
		_ = os.Remove(draft) // or the next save overwrites it
		return err
	}
	f.syncing.Go(func() {
		// A state that did not reach the disk is found to be damaged.
		syncPath(f.file(name), os.O_WRONLY)
		syncPath(f.path, os.O_RDONLY)
	})
	return nil
}

// Load is that of [States].
func (f *Folder) Load(ctx context.Context, name string) (io.ReadCloser, error) {
	file, err := os.Open(f.file(name))
	if errors.Is(err, fs.ErrNotExist) {
		return loadParts(ctx, f.blocks.get, name)
	}
	if err != nil {
		return nil, diskError(err)
	}
	// The first record's checksum covers the header that it was written behind.
	return &stateReader{file: file, records: newRecordReader(file, newHeader([]byte(name), 0).end())}, nil
}

// Has is that of [States].
func (f *Folder) Has(ctx context.Context, name string) (bool, error) {
	state, err := f.Load(ctx, name)
	if err != nil {
		return false, unlessMissing(err)
	}
	return true, state.Close()
}

// Delete waits until the newer states are on the disk.
func (f *Folder) Delete(_ context.Context, name string) error {
	f.syncing.Wait()
	return diskError(unlessMissing(os.Remove(f.file(name))))
}

// Destroy is that of [States].
func (f *Folder) Destroy(context.Context) error {
	f.syncing.Wait()
	// The folder is the user's choice, so it may hold files of theirs.
	entries, err := os.ReadDir(f.path)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".state" {
			err = errors.Join(err, os.Remove(filepath.Join(f.path, entry.Name())))
		}
	}
	err = errors.Join(unlessMissing(err), f.blocks.remove())
	_ = os.Remove(f.path) // only if it is empty
	return diskError(err)
}

// Close waits until every state is on the disk.
func (f *Folder) Close() { f.syncing.Wait() }

type stateWriter struct {
	file    *os.File
	pending []byte
	end     position
}

func (w *stateWriter) Write(data []byte) (int, error) {
	for done := 0; done < len(data); done += bufferSize {
		w.add(data[done:min(done+bufferSize, len(data))])
		if len(w.pending) >= bufferSize {
			if err := w.flush(); err != nil {
				return done, err
			}
		}
	}
	return len(data), nil
}

func (w *stateWriter) add(data []byte) {
	w.pending, w.end = appendRecord(w.pending, w.end, stateRecord, func(b []byte) []byte { return append(b, data...) })
}

func (w *stateWriter) flush() error {
	_, err := w.file.Write(w.pending)
	w.pending = w.pending[:0]
	return diskError(err)
}

func (w *stateWriter) finish() error {
	w.add(nil)
	return w.flush()
}

type stateReader struct {
	file    *os.File
	records *recordReader
	rest    []byte
	ended   bool
}

func (r *stateReader) Read(data []byte) (int, error) {
	if len(r.rest) == 0 && !r.ended {
		var err error
		if _, r.rest, err = r.records.next(); errors.Is(err, errTorn) {
			return 0, fmt.Errorf("%w: %s", ErrDamaged, r.file.Name())
		} else if err != nil {
			return 0, diskError(err)
		}
		r.ended = len(r.rest) == 0
	}
	if r.ended {
		return 0, io.EOF
	}
	n := copy(data, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

func (r *stateReader) Close() error { return r.file.Close() }
