package outofcore

import (
	"fmt"
	"hash/crc32"
	"os"
	"sync/atomic"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A File is a scratch file of checksummed blocks. It is safe for concurrent use.
type File struct {
	dir     *Dir
	storage storage
	size    atomic.Int64
}

// An Extent locates one block of a [File].
type Extent struct {
	offset   int64
	length   int
	checksum uint32
}

// Len returns the size of the block.
func (e Extent) Len() int { return e.length }

// Append writes the parts, one after another, as one block.
func (f *File) Append(parts ...[]byte) (Extent, error) {
	var e Extent
	for _, part := range parts {
		e.length += len(part)
		e.checksum = crc32.Update(e.checksum, castagnoli, part)
	}
	e.offset = f.extend(e.length)
	at := e.offset
	for _, part := range parts {
		if err := f.writeAt(part, at); err != nil {
			return Extent{}, err
		}
		at += int64(len(part))
	}
	return e, nil
}

func (f *File) extend(length int) (offset int64) {
	return f.size.Add(int64(length)) - int64(length)
}

func (f *File) writeAt(data []byte, offset int64) error {
	if _, err := f.storage.WriteAt(data, offset); err != nil {
		return diskError("write a scratch file", err)
	}
	f.dir.written.Add(int64(len(data)))
	return nil
}

// Read fills the start of buffer with the block, and checks it.
func (f *File) Read(e Extent, buffer []byte) error {
	buffer = buffer[:e.length]
	if _, err := f.storage.ReadAt(buffer, e.offset); err != nil {
		return diskError("read a scratch file", err)
	}
	if crc32.Checksum(buffer, castagnoli) != e.checksum {
		return fmt.Errorf("the block at byte %d of scratch file %s is damaged (--work-dir chooses another disk)", e.offset, f.storage.Name())
	}
	return nil
}

// Close removes the file.
func (f *File) Close() {
	f.dir.mu.Lock()
	defer f.dir.mu.Unlock()
	if _, open := f.dir.files[f]; open {
		delete(f.dir.files, f)
		// Whatever stays behind goes with the folder.
		_ = f.storage.Close()
		_ = os.Remove(f.storage.Name())
	}
}
