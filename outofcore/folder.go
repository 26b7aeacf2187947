package outofcore

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

const (
	folderPrefix = "volley-scratch-"
	// A run locks this file in its folder for as long as it lives. Unlike a
	// process id, that means the same in every container that shares the disk.
	lockName = "lock"
	// This file is made once the lock is held, so that a folder which is just
	// being made is not taken for an abandoned one.
	markName = "remove-when-unlocked"
)

// A folder is a scratch folder that this process holds.
type folder struct {
	path string
	lock *flock.Flock
}

func claimFolder(path string, flag int) (f *folder, locked bool) {
	f = &folder{path, flock.New(filepath.Join(path, lockName), flock.SetFlag(os.O_RDWR|flag))}
	locked, err := f.lock.TryLock()
	return f, locked && err == nil
}

func makeFolder(parent string) (*folder, error) {
	path, err := os.MkdirTemp(parent, folderPrefix)
	if err != nil {
		return nil, err
	}
	f, locked := claimFolder(path, os.O_CREATE)
	// Where locks do not work the folder stays unmarked, and is never swept.
	if locked {
		if err := os.WriteFile(filepath.Join(path, markName), nil, 0o600); err != nil {
			return nil, errors.Join(err, f.remove())
		}
	}
	return f, nil
}

// remove deletes the mark after the data, so that the next run can finish the
// work if this one is killed part-way.
func (f *folder) remove() error {
	entries, _ := os.ReadDir(f.path) // RemoveAll reports what matters
	for _, entry := range entries {
		if name := entry.Name(); name != lockName && name != markName {
			_ = os.Remove(filepath.Join(f.path, name))
		}
	}
	_ = os.Remove(filepath.Join(f.path, markName))
	_ = f.lock.Unlock()
	return os.RemoveAll(f.path)
}

// sweep removes the folders that this user's killed runs left in parent. It is
// a courtesy, so whatever it cannot do is left undone.
func sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		path := filepath.Join(parent, entry.Name())
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), folderPrefix) || !isOwn(path) {
			continue
		}
		if _, err := os.Lstat(filepath.Join(path, markName)); err != nil {
			continue
		}
		if f, locked := claimFolder(path, 0); locked {
			_ = f.remove()
		}
	}
}
