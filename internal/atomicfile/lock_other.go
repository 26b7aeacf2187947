//go:build !unix

package atomicfile

import "os"

// Windows refuses to remove a file that is open, which is all the lock needed.
func claim(*os.File) (unlock func(), ok bool) { return func() {}, true }

func removeIfAbandoned(path string) { _ = os.Remove(path) }

func checkWritable(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}
