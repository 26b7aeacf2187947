package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"
)

// Windows has codes of its own for a full disk.
const errorHandleDiskFull, errorDiskFull syscall.Errno = 39, 112

func isFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) ||
		runtime.GOOS == "windows" && (errors.Is(err, errorHandleDiskFull) || errors.Is(err, errorDiskFull))
}

func diskError(err error) error {
	if err == nil {
		return nil
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok && isFull(err) {
		return fmt.Errorf("the disk of --checkpoint is full (%s: %w); free some space and run the same command again, "+
			"or choose another folder", failed.Path, failed.Err)
	}
	return fmt.Errorf("cannot keep the checkpoint (--checkpoint chooses its folder): %w", err)
}
