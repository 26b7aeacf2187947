//go:build !unix || aix

package outofcore

import (
	"os"
	"path/filepath"
	"runtime"
)

// hold relies on Windows refusing to delete a file that is open.
func hold(*os.File) bool { return runtime.GOOS == "windows" }

// abandoned reports whether this user could delete a folder's lock.
func abandoned(path string) bool {
	return runtime.GOOS == "windows" && os.Remove(filepath.Join(path, lockName)) == nil
}
