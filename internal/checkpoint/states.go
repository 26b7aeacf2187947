package checkpoint

import (
	"context"
	"errors"
	"io"
)

// ErrDamaged matches the error of reading a state that has lost or changed bytes.
var ErrDamaged = errors.New("a saved state is damaged")

// States holds named byte streams: in a [Bucket] on a cluster, and in a
// [Folder] otherwise. A name may hold letters, digits, "-" and "_".
type States interface {
	// Save stores what write writes. A state of the same name is replaced only
	// once the new one is whole.
	Save(ctx context.Context, name string, write func(io.Writer) error) error
	// Load returns a reader of a state, which yields no byte before checking it.
	// The error for a state that is not there matches [io/fs.ErrNotExist].
	Load(ctx context.Context, name string) (io.ReadCloser, error)
	// Has reports whether a state of that name was saved to its end.
	Has(ctx context.Context, name string) (bool, error)
	// Delete removes a state, if it is there.
	Delete(ctx context.Context, name string) error
	// Destroy removes all the states and what held them.
	Destroy(ctx context.Context) error
	// Close leaves the states for a later run.
	Close()
}
