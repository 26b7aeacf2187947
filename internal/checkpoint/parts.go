package checkpoint

// An object store's client sends and fetches an object as fast as it can, so
// that a large one piles up in memory at whichever end is slower. A state is
// therefore many small objects, moved one at a time, and a manifest that is
// written last. Every object carries the store's own SHA-256 digest.

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	manifestVersion = 1
	maxPartSize     = 1 << 20
)

type manifest struct {
	Version int `json:"version"`
	// ID keeps the parts of a new state apart from those it replaces.
	ID    string `json:"id"`
	Parts int    `json:"parts"`
}

func (m manifest) part(i int) string     { return fmt.Sprintf("parts/%s/%d", m.ID, i) }
func manifestObject(state string) string { return "states/" + state }

// A getFunc replaces the content of into with an object, and checks its digest.
type getFunc func(ctx context.Context, object string, into *bytes.Buffer) error

func checkDigest(content []byte, info *jetstream.ObjectInfo) error {
	digest := sha256.New()
	digest.Write(content)
	if jetstream.GetObjectDigestValue(digest) != info.Digest {
		return jetstream.ErrDigestMismatch
	}
	return nil
}

func readManifest(ctx context.Context, get getFunc, name string) (manifest, error) {
	var text bytes.Buffer
	var m manifest
	err := get(ctx, manifestObject(name), &text)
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
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, jetstream.ErrObjectNotFound) || errors.Is(err, jetstream.ErrMsgNotFound) ||
		errors.Is(err, jetstream.ErrBucketNotFound) || errors.Is(err, jetstream.ErrStreamNotFound)
}

func unlessMissing(err error) error {
	if isMissing(err) {
		return nil
	}
	return err
}

func loadParts(ctx context.Context, get getFunc, name string) (io.ReadCloser, error) {
	m, err := readManifest(ctx, get, name)
	if err != nil {
		return nil, err
	}
	return io.NopCloser(&partReader{ctx: ctx, get: get, manifest: m}), nil
}

type partReader struct {
	ctx      context.Context
	get      getFunc
	manifest manifest
	next     int
	part     bytes.Buffer
}

func (r *partReader) Read(data []byte) (int, error) {
	for r.part.Len() == 0 {
		if r.next >= r.manifest.Parts {
			return 0, io.EOF
		}
		if err := r.get(r.ctx, r.manifest.part(r.next), &r.part); err != nil {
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
