// Package dirlock keeps two processes from writing to one folder.
package dirlock

import (
	"io"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/volley/volley/internal/fault"
)

// Lock makes the folder that a flag names, if need be, and holds it until the
// result is closed or the process ends, however that happens.
func Lock(flag, dir string) (io.Closer, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fault.Inputf("%s must name a folder: %w", flag, err)
	}
	lock := flock.New(filepath.Join(dir, "volley.lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fault.Inputf("cannot use %s %s: %w", flag, dir, err)
	case !locked:
		return nil, fault.Inputf("%s is in use by another run; wait for it, or give %s another folder", dir, flag)
	}
	return lock, nil
}
