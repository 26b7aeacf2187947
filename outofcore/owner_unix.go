//go:build unix

package outofcore

import (
	"os"

	"golang.org/x/sys/unix"
)

// isOwn reports whether path is this user's. Root could remove anyone's.
func isOwn(path string) bool {
	var stat unix.Stat_t
	return unix.Lstat(path, &stat) == nil && int(stat.Uid) == os.Geteuid()
}
