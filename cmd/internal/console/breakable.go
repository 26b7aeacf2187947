package console

import (
	"context"
	"io"
	"os"
)

// mayBlock is true of pipes and terminals.
func mayBlock(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && !info.Mode().IsRegular()
}

// A breakable makes each blocking call on another goroutine, which it abandons
// when its context ends. Deadlines would need the descriptor to be non-blocking,
// and that would change it for the shell too. An abandoned call goes on using
// its buffer, so that cannot be the caller's.
type breakable struct {
	ctx    context.Context
	buffer []byte
}

// room returns the buffer, cut to at most size bytes.
func (b *breakable) room(size int) ([]byte, error) {
	const bufferSize = 256 << 10
	if size = min(size, bufferSize); size > len(b.buffer) {
		b.buffer = make([]byte, min(2*size, bufferSize))
	}
	return b.buffer[:size], b.ctx.Err()
}

func (b *breakable) await(call func([]byte) (int, error), room []byte) (int, error) {
	type result struct {
		n   int
		err error
	}
	done := make(chan result, 1)
	go func() {
		n, err := call(room)
		done <- result{n, err}
	}()
	select {
	case r := <-done:
		return r.n, r.err
	case <-b.ctx.Done():
		return 0, b.ctx.Err()
	}
}

type breakableReader struct {
	breakable
	from io.Reader
}

func (r *breakableReader) Read(data []byte) (int, error) {
	room, err := r.room(len(data))
	if err != nil {
		return 0, err
	}
	n, err := r.await(r.from.Read, room)
	return copy(data, room[:n]), err
}

type breakableWriter struct {
	breakable
	to io.Writer
}

func (w *breakableWriter) Write(data []byte) (written int, err error) {
	for written < len(data) {
		room, err := w.room(len(data) - written)
		if err != nil {
			return written, err
		}
		copy(room, data[written:])
		n, err := w.await(w.to.Write, room)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}
