package output

import (
	"errors"
	"io"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A spillFile is the scratch file of some spill buffers, made when first needed.
// Rows arrive with all their columns, but columnar formats want one column
// after another; each waits in a buffer.
type spillFile struct {
	buffers []*spillBuffer
	scratch *outofcore.Dir
	file    *outofcore.File
}

func newSpillFile(target Target, count int) (*spillFile, error) {
	const smallestBuffer, largestTotal = 4 << 10, 2 << 20
	size := bufferBudget(target.Memory, count*smallestBuffer, largestTotal) / count
	f := &spillFile{scratch: target.Scratch}
	for range count {
		buffer, err := memory.AllocDirty[byte](target.Memory, memory.Messages, size)
		if err != nil {
			return nil, err
		}
		f.buffers = append(f.buffers, &spillBuffer{shared: f, memory: buffer[:0]})
	}
	return f, nil
}

// reset empties every buffer and removes the scratch file.
func (f *spillFile) reset() {
	for _, b := range f.buffers {
		*b = spillBuffer{shared: f, memory: b.memory[:0]}
	}
	if f.file != nil {
		f.file.Close()
		f.file = nil
	}
}

// A spillBuffer is written to its end, rewound, and read once. What does not fit
// in memory goes to disk.
type spillBuffer struct {
	shared  *spillFile
	memory  []byte
	spilled []outofcore.Extent
	unread  []byte
}

func (b *spillBuffer) Write(data []byte) (int, error) {
	for done := 0; ; {
		count := min(len(data)-done, cap(b.memory)-len(b.memory))
		b.memory = append(b.memory, data[done:done+count]...)
		if done += count; done == len(data) {
			return done, nil
		}
		if err := b.spill(); err != nil {
			return done, err
		}
	}
}

func (b *spillBuffer) spill() error {
	if b.shared.file == nil {
		file, err := b.shared.scratch.Create()
		if err != nil {
			return err
		}
		b.shared.file = file
	}
	extent, err := b.shared.file.Append(b.memory)
	b.spilled, b.memory = append(b.spilled, extent), b.memory[:0]
	return err
}

// Seek rewinds the buffer, and can do nothing else.
func (b *spillBuffer) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	if len(b.spilled) > 0 {
		return 0, b.spill() // its memory is needed for reading
	}
	b.unread = b.memory
	return 0, nil
}

func (b *spillBuffer) Read(data []byte) (int, error) {
	if len(b.unread) == 0 {
		if len(b.spilled) == 0 {
			return 0, io.EOF
		}
		if err := b.shared.file.Read(b.spilled[0], b.memory[:cap(b.memory)]); err != nil {
			return 0, err
		}
		b.unread, b.spilled = b.memory[:b.spilled[0].Len()], b.spilled[1:]
	}
	count := copy(data, b.unread)
	b.unread = b.unread[count:]
	return count, nil
}

// copyTo rewinds the buffer and copies it to w.
func (b *spillBuffer) copyTo(w io.Writer) error {
	if _, err := b.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(w, b)
	return err
}
