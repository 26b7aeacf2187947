package link

import (
	"cmp"
	"errors"
	"io"
)

// A Writer sends one stream on the bulk channel. It waits while the reader is
// a window behind. Streams to one peer follow one another.
type Writer struct {
	endpoint *Endpoint
	to       int
	frame    []byte
	written  int64
}

// NewWriter starts a stream. The buffer needs room for a frame and its [Overhead].
func (e *Endpoint) NewWriter(to int, buffer []byte) *Writer {
	return &Writer{endpoint: e, to: to, frame: buffer[:0]}
}

// Free returns the room left in the current frame.
func (w *Writer) Free() int { return w.endpoint.Sizes().Frame - len(w.frame) }

// Room returns size bytes to fill, all in one frame.
func (w *Writer) Room(size int) ([]byte, error) {
	if size > w.Free() {
		if err := w.flush(); err != nil {
			return nil, err
		}
	}
	start := len(w.frame)
	w.frame = w.frame[:start+size]
	w.written += int64(size)
	return w.frame[start:], nil
}

// Write sends bytes without regard to where frames end.
func (w *Writer) Write(data []byte) (int, error) {
	done := 0
	for done < len(data) {
		room, err := w.Room(min(len(data)-done, max(w.Free(), 1)))
		if err != nil {
			return done, err
		}
		done += copy(room, data[done:])
	}
	return done, nil
}

// Written returns the length of the stream so far.
func (w *Writer) Written() int64 { return w.written }

func (w *Writer) flush() error {
	frame := w.frame
	w.frame = frame[:0]
	return w.endpoint.send(w.to, bulk, frame)
}

// Close ends the stream with an empty frame.
func (w *Writer) Close() error {
	if len(w.frame) > 0 {
		if err := w.flush(); err != nil {
			return err
		}
	}
	return w.flush()
}

// A Reader receives one stream, which must be read to its end.
type Reader struct {
	endpoint *Endpoint
	from     int
	rest     []byte
	ended    bool
}

// NewReader returns a reader of the next stream from a peer.
func (e *Endpoint) NewReader(from int) *Reader { return &Reader{endpoint: e, from: from} }

// Next returns the next frame, aligned to 8, or [io.EOF].
func (r *Reader) Next() ([]byte, error) {
	if r.ended {
		return nil, io.EOF
	}
	frame, err := r.endpoint.peers[r.from].bulk.Pop(r.endpoint.ctx)
	if err != nil {
		return nil, err
	}
	r.endpoint.release(r.from, bulk, frame)
	if r.ended = len(frame) == 0; r.ended {
		return nil, io.EOF
	}
	return frame, nil
}

// Read receives bytes without regard to where frames end.
func (r *Reader) Read(buffer []byte) (int, error) {
	if len(r.rest) == 0 {
		var err error
		if r.rest, err = r.Next(); err != nil {
			return 0, err
		}
	}
	n := copy(buffer, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// SendAll sends data as a whole stream.
func (e *Endpoint) SendAll(to int, buffer, data []byte) error {
	w := e.NewWriter(to, buffer)
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Close()
}

// ReceiveAll fills data with a whole stream of just that length.
func (e *Endpoint) ReceiveAll(from int, data []byte) error {
	r := e.NewReader(from)
	if _, err := io.ReadFull(r, data); err != nil {
		return err
	}
	if _, err := r.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		return cmp.Or(err, io.ErrShortBuffer)
	}
	return nil
}
