package checkpoint

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	manifestVersion = 1
	partSize        = 1 << 20
)

// ErrDamaged matches the error of reading a state that has lost or changed bytes.
var ErrDamaged = errors.New("a saved state is damaged")

// States holds named byte streams in a bucket of JetStream's object store. It
// is safe for concurrent use on different names.
//
// The store's client sends and fetches an object as fast as it can, so that a
// large one piles up in memory at whichever end is slower. A state is
// therefore many small objects, moved one at a time, and a manifest that is
// written last. Every object carries the store's own SHA-256 digest.
type States struct {
	bucket *bucket
}

type manifest struct {
	Version int `json:"version"`
	// ID keeps the parts of a new state apart from those it replaces.
	ID    string `json:"id"`
	Parts int    `json:"parts"`
}

func (m manifest) part(i int) string     { return fmt.Sprintf("parts/%s/%d", m.ID, i) }
func manifestObject(state string) string { return "states/" + state }

// OpenStates opens a bucket, or makes it. Its name may hold letters, digits,
// "-" and "_". On a NATS cluster it has up to three replicas.
func OpenStates(ctx context.Context, conn *nats.Conn, bucket string) (*States, error) {
	b, err := openBucket(ctx, conn, bucket)
	if err != nil {
		return nil, fmt.Errorf("cannot open the store of saved states: %w", err)
	}
	return &States{b}, nil
}

// Save stores what write writes. A state of the same name is replaced only
// once the new one is whole.
func (s *States) Save(ctx context.Context, name string, write func(io.Writer) error) error {
	old, err := s.manifest(ctx, name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	w := &stateWriter{ctx: ctx, states: s, manifest: manifest{Version: manifestVersion, ID: rand.Text()}}
	if err = write(w); err == nil {
		err = w.flush()
	}
	if err != nil {
		if w.failure == nil { // or the store is out of reach
			s.discard(ctx, w.manifest)
		}
		return fmt.Errorf("cannot save the state %s: %w", name, err)
	}
	text, err := json.Marshal(w.manifest)
	if err == nil {
		err = s.bucket.put(ctx, manifestObject(name), text)
	}
	if err != nil {
		// The manifest may have arrived all the same, so its parts stay.
		return fmt.Errorf("cannot save the state %s: %w", name, err)
	}
	s.discard(ctx, old)
	return nil
}

// Load returns a reader of a state, which yields no byte before checking it.
// The error for a state that is not there matches [fs.ErrNotExist].
func (s *States) Load(ctx context.Context, name string) (io.ReadCloser, error) {
	m, err := s.manifest(ctx, name)
	if err != nil {
		return nil, err
	}
	return io.NopCloser(&stateReader{ctx: ctx, states: s, manifest: m}), nil
}

// Has reports whether a state of that name was saved to its end.
func (s *States) Has(ctx context.Context, name string) (bool, error) {
	_, err := s.manifest(ctx, name)
	return err == nil, unlessMissing(err)
}

// Delete removes a state, if it is there.
func (s *States) Delete(ctx context.Context, name string) error {
	m, err := s.manifest(ctx, name)
	if err != nil {
		return unlessMissing(err)
	}
	if err := s.bucket.delete(ctx, manifestObject(name)); err != nil {
		return fmt.Errorf("cannot delete the saved state %s: %w", name, err)
	}
	s.discard(ctx, m)
	return nil
}

// Destroy removes the bucket with all its states. Saving in it then fails, as
// it does on a broker that has lost its store, until it is opened again.
func (s *States) Destroy(ctx context.Context) error {
	return s.bucket.destroy(ctx)
}

// discard removes parts that no manifest lists. It stops at the first failure,
// since what it leaves goes with the bucket.
func (s *States) discard(ctx context.Context, m manifest) {
	for i := range m.Parts {
		if s.bucket.delete(ctx, m.part(i)) != nil {
			return
		}
	}
}

func (s *States) manifest(ctx context.Context, name string) (manifest, error) {
	var text bytes.Buffer
	var m manifest
	err := s.bucket.get(ctx, manifestObject(name), &text)
	if isLost(err) {
		err = fs.ErrNotExist
	}
	if err == nil {
		err = json.Unmarshal(text.Bytes(), &m)
	}
	if err == nil && m.Version != manifestVersion {
		err = fmt.Errorf("it has format %d, and this version of Volley reads format %d", m.Version, manifestVersion)
	}
	if err != nil {
		return manifest{}, fmt.Errorf("cannot read the saved state %s: %w", name, err)
	}
	return m, nil
}

func isLost(err error) bool { return isMissing(err) || errors.Is(err, jetstream.ErrDigestMismatch) }

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, jetstream.ErrObjectNotFound) ||
		errors.Is(err, jetstream.ErrBucketNotFound) || errors.Is(err, jetstream.ErrStreamNotFound)
}

func unlessMissing(err error) error {
	if isMissing(err) {
		return nil
	}
	return err
}

type stateWriter struct {
	ctx      context.Context
	states   *States
	manifest manifest
	part     []byte
	failure  error
}

func (w *stateWriter) Write(data []byte) (int, error) {
	written := 0
	for written < len(data) && w.failure == nil {
		n := min(len(data)-written, partSize-len(w.part))
		w.part = append(w.part, data[written:written+n]...)
		written += n
		if len(w.part) == partSize {
			w.failure = w.flush()
		}
	}
	return written, w.failure
}

func (w *stateWriter) flush() error {
	if w.failure != nil || len(w.part) == 0 {
		return w.failure
	}
	if w.failure = w.states.bucket.put(w.ctx, w.manifest.part(w.manifest.Parts), w.part); w.failure != nil {
		return w.failure
	}
	w.manifest.Parts++
	w.part = w.part[:0]
	return nil
}

type stateReader struct {
	ctx      context.Context
	states   *States
	manifest manifest
	next     int
	part     bytes.Buffer
}

func (r *stateReader) Read(data []byte) (int, error) {
	for r.part.Len() == 0 {
		if r.next >= r.manifest.Parts {
			return 0, io.EOF
		}
		if err := r.states.bucket.get(r.ctx, r.manifest.part(r.next), &r.part); err != nil {
			r.part.Reset()
			if isLost(err) {
				return 0, fmt.Errorf("%w: %w", ErrDamaged, err)
			}
			return 0, fmt.Errorf("cannot read a saved state: %w", err)
		}
		r.next++
	}
	return r.part.Read(data)
}
