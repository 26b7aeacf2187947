//go:build unix && !aix

package outofcore

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// hold locks a file until it is closed or the process ends.
func hold(lock *os.File) bool {
	return unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil
}

// abandoned reports whether a folder is this user's and nobody holds its lock.
func abandoned(path string) bool {
	var stat unix.Stat_t
	if unix.Lstat(path, &stat) != nil || int(stat.Uid) != os.Geteuid() {
		return false
	}
	lock, err := os.OpenFile(filepath.Join(path, lockName), os.O_RDWR, 0)
	if err != nil {
		return false
	}
	defer func() { _ = lock.Close() }() // nothing was written
	return hold(lock)
}
