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
	"time"

	"github.com/nats-io/nats.go"
)

// A part is as large as the link carries in about partTime, so that the job's
// heartbeats never wait long behind one.
const (
	minPartSize = 64 << 10
	partTime    = 500 * time.Millisecond
)

// A Bucket is [States] in JetStream's object store. Where the server will not
// do what is asked, its errors match [ErrRefused]; others are the link's.
type Bucket struct {
	objects  *objectStore
	lease    *lease
	partSize int
}

// OpenBucket opens a bucket, or makes it. Its name, which starts with
// [BucketPrefix], may hold letters, digits, "-" and "_". Its states last as long
// as it is open, and for lifetime after that, however the process ends.
func OpenBucket(ctx context.Context, conn *nats.Conn, name string, lifetime time.Duration) (*Bucket, error) {
	objects, err := openObjectStore(ctx, conn, name, lifetime)
	if err != nil {
		return nil, err
	}
	return &Bucket{objects: objects, lease: holdLease(ctx, objects, lifetime), partSize: minPartSize}, nil
}

// Save lets write finish even if the server refuses, as its source may be a
// stream that must be read to its end.
func (b *Bucket) Save(ctx context.Context, name string, write func(io.Writer) error) error {
	old, err := readManifest(ctx, b.objects.get, name)
	w := &partWriter{ctx: ctx, bucket: b, manifest: manifest{Version: manifestVersion, ID: rand.Text()}}
	if !errors.Is(err, fs.ErrNotExist) {
		w.failure = err
	}
	if err = write(w); err == nil {
		err = w.flush()
	}
	if err != nil {
		if w.failure == nil || errors.Is(w.failure, ErrRefused) { // or the store is out of reach
			b.discard(ctx, w.manifest)
		}
		return err
	}
	text, err := json.Marshal(w.manifest)
	if err == nil {
		err = b.objects.put(ctx, manifestObject(name), text)
	}
	if err == nil { // or the manifest may have arrived all the same, so its parts stay
		b.discard(ctx, old)
	}
	return err
}

// Load is that of [States].
func (b *Bucket) Load(ctx context.Context, name string) (io.ReadCloser, error) {
	return loadParts(ctx, b.objects.get, name)
}

// Has is that of [States].
func (b *Bucket) Has(ctx context.Context, name string) (bool, error) {
	_, err := readManifest(ctx, b.objects.get, name)
	return err == nil, unlessMissing(err)
}

// Delete is that of [States].
func (b *Bucket) Delete(ctx context.Context, name string) error {
	m, err := readManifest(ctx, b.objects.get, name)
	if err != nil {
		return unlessMissing(err)
	}
	if err := b.objects.delete(ctx, manifestObject(name)); err != nil {
		return fmt.Errorf("cannot delete the saved state %s: %w", name, err)
	}
	b.discard(ctx, m)
	return nil
}

// Destroy removes the bucket. Saving in it then fails, as it does on a broker
// that has lost its store, until it is opened again.
func (b *Bucket) Destroy(ctx context.Context) error {
	b.Close()
	return b.objects.destroy(ctx)
}

// Close starts the lifetime of the states.
func (b *Bucket) Close() { b.lease.release() }

// discard removes parts that no manifest lists. It stops at the first failure,
// since what it leaves goes with the bucket.
func (b *Bucket) discard(ctx context.Context, m manifest) {
	for i := range m.Parts {
		if b.objects.delete(ctx, m.part(i)) != nil {
			return
		}
	}
}

func (b *Bucket) putPart(ctx context.Context, object string, part []byte) error {
	start := time.Now()
	err := b.objects.put(ctx, object, part)
	switch took := time.Since(start); {
	case took > partTime:
		b.partSize = max(b.partSize/2, minPartSize)
	case took < partTime/2 && len(part) == b.partSize:
		b.partSize = min(2*b.partSize, maxPartSize)
	}
	return err
}

type partWriter struct {
	ctx      context.Context
	bucket   *Bucket
	manifest manifest
	part     bytes.Buffer
	failure  error
}

func (w *partWriter) Write(data []byte) (int, error) {
	written := 0
	for written < len(data) && w.failure == nil {
		n, _ := w.part.Write(data[written:min(len(data), written+w.bucket.partSize-w.part.Len())]) // a buffer takes all
		written += n
		if w.part.Len() == w.bucket.partSize {
			w.failure = w.flush()
		}
	}
	if errors.Is(w.failure, ErrRefused) {
		return len(data), nil
	}
	return written, w.failure
}

func (w *partWriter) flush() error {
	if w.failure != nil || w.part.Len() == 0 {
		return w.failure
	}
	if w.failure = w.bucket.putPart(w.ctx, w.manifest.part(w.manifest.Parts), w.part.Bytes()); w.failure != nil {
		return w.failure
	}
	w.manifest.Parts++
	w.part.Reset()
	return nil
}
