package outofcore

import (
	"os"

	"golang.org/x/sys/unix"
)

const canBypassCache = true

// An uncachedFile writes through to the disk, and has the system forget its pages
// after each use. Unlike O_DIRECT, that asks for no alignment.
type uncachedFile struct{ *os.File }

func withoutCache(s storage) storage {
	file, ok := s.(*os.File)
	if !ok {
		return s
	}
	f := uncachedFile{file}
	f.advise(unix.FADV_RANDOM) // what was read ahead would only be dropped
	return f
}

func (f uncachedFile) advise(advice int) {
	_ = unix.Fadvise(int(f.Fd()), 0, 0, advice) // the data are the same if it is not taken
}

func (f uncachedFile) WriteAt(data []byte, offset int64) (int, error) {
	n, err := f.File.WriteAt(data, offset)
	if err != nil || n == 0 {
		return n, err
	}
	defer f.advise(unix.FADV_DONTNEED)
	return n, unix.SyncFileRange(int(f.Fd()), offset, int64(n), unix.SYNC_FILE_RANGE_WRITE_AND_WAIT)
}

func (f uncachedFile) ReadAt(data []byte, offset int64) (int, error) {
	defer f.advise(unix.FADV_DONTNEED)
	return f.File.ReadAt(data, offset)
}
