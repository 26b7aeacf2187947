package outofcore

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

const (
	folderPrefix = "volley-scratch-"
	// A run holds this file in its folder for as long as it lives. Unlike a
	// process id, that means the same in every container that shares the disk.
	lockName = "lock"
	// The lock file is empty until it is held, so that a folder which is just
	// being made is not taken for an abandoned one.
	lockText = "This folder is removed once no process holds this file.\n"
)

// A folder is a scratch folder that this process holds.
type folder struct {
	path string
	lock *os.File
}

func makeFolder(parent string) (*folder, error) {
	path, err := os.MkdirTemp(parent, folderPrefix)
	if err != nil {
		return nil, err
	}
	lock, err := os.Create(filepath.Join(path, lockName))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(path))
	}
	f := &folder{path, lock}
	// Where locks do not work the file stays empty, and the folder is never swept.
	if hold(lock) {
		if _, err := lock.WriteString(lockText); err != nil {
			return nil, errors.Join(err, f.remove())
		}
	}
	return f, nil
}

// remove deletes the lock last, so that the next run can finish the work if
// this one is killed part-way.
func (f *folder) remove() error {
	entries, _ := os.ReadDir(f.path) // RemoveAll reports what matters
	for _, entry := range entries {
		if entry.Name() != lockName {
			_ = os.Remove(filepath.Join(f.path, entry.Name()))
		}
	}
	if f.lock != nil {
		_ = f.lock.Close()
	}
	return os.RemoveAll(f.path)
}

// sweep removes the folders that this user's killed runs left in parent. It is
// a courtesy, so whatever it cannot do is left undone.
func sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), folderPrefix) {
			continue
		}
		path := filepath.Join(parent, entry.Name())
		info, err := os.Lstat(filepath.Join(path, lockName))
		if err == nil && info.Mode().IsRegular() && info.Size() == int64(len(lockText)) && abandoned(path) {
			_ = (&folder{path: path}).remove()
		}
	}
}
