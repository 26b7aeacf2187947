//go:build unix

package atomicfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// claim marks a new draft as in use until unlock is called or the process dies.
// The lock has its own descriptor, so it lasts from closing to renaming.
func claim(file *os.File) (unlock func(), ok bool) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		fd = -1
	}
	unlock = func() { _ = unix.Close(fd) }
	// Where locks do not work, no run can take the draft for abandoned either.
	if errors.Is(lock(fd), unix.EWOULDBLOCK) || !stillNamed(file) {
		unlock()
		return nil, false
	}
	return unlock, true
}

func removeIfAbandoned(path string) {
	file, err := os.OpenFile(path, os.O_WRONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	if lock(int(file.Fd())) == nil && stillNamed(file) {
		_ = os.Remove(path) // a draft that stays only takes up room
	}
	_ = file.Close()
}

func lock(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) }

// stillNamed reports whether the name that opened file still leads to it.
func stillNamed(file *os.File) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Lstat(file.Name())
	return err == nil && os.SameFile(opened, named)
}

func checkWritable(path string) error { return unix.Access(path, unix.W_OK) }
