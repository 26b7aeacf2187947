// Package bridge is the serving side of the pipes to the Python package. The
// protocol is private: both sides come in one wheel, and change together.
//
// A frame is a byte for its kind, a 64-bit little-endian length, and that many
// bytes of JSON or of an Arrow IPC stream. The client sends one request at a
// time, and each is answered last by [Done] or [Failed].
package bridge

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"os"
	"runtime"
	"sync"
	"time"
)

// A Kind says what a frame holds. Capitals are JSON, and the others Arrow.
type Kind byte

// The kinds of frame.
const (
	Asked    Kind = 'Q' // to the server: a [Request]
	Cancel   Kind = '!' // to the server: any bytes, which come back when the request has ended
	Data     Kind = 'd' // both ways: rows of a table, or none at its end
	Names    Kind = 'n' // to the client: the ids of all vertices, or of a job's sources
	Layout   Kind = 'H' // to the client: a [Header], or nothing when a file is ready for its rows
	Logged   Kind = 'L' // to the client: a record of the log
	Progress Kind = 'P' // to the client: work done, and work in all
	Done     Kind = 'D' // to the client: a job's report
	Failed   Kind = 'E' // to the client: an exit code and a message
)

const (
	headerSize = 9
	// orphanPeriod is how often the server looks whether its parent lives. The end
	// of the pipe tells it sooner, unless another process has inherited that.
	orphanPeriod = 500 * time.Millisecond
	// cleanUpTime is how long the server may outlive its client.
	cleanUpTime = 5 * time.Second
)

type frame struct {
	kind Kind
	body []byte
	// ctx, of a request, ends when that is cancelled.
	ctx context.Context
}

// A Conn is the two pipes to the client.
type Conn struct {
	frames chan frame
	// alive ends with the client.
	alive context.Context
	// cancel ends the latest request. Only receive uses it.
	cancel context.CancelFunc

	mu  sync.Mutex
	out *bufio.Writer
}

// Serve answers requests until the client leaves, ctx ends, or one fails that is
// no job. handle returns the body of the frame [Done].
// codeOf gives an error's exit code.
func Serve(ctx context.Context, handle func(context.Context, *Conn, Request) ([]byte, error), codeOf func(error) int) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	c := &Conn{frames: make(chan frame), alive: ctx, cancel: func() {}, out: bufio.NewWriterSize(os.Stdout, 64<<10)}
	go c.receive(bufio.NewReader(os.Stdin), stop)
	go watchParent(ctx, stop)
	for {
		f, err := c.next(ctx)
		switch {
		case err != nil:
			return
		case f.kind == Cancel:
			err = c.Send(Cancel, f.body)
		case f.kind == Asked:
			err = c.answer(f, handle, codeOf)
		}
		if err != nil {
			return
		}
	}
}

func (c *Conn) answer(asked frame, handle func(context.Context, *Conn, Request) ([]byte, error), codeOf func(error) int) error {
	var request Request
	var reply []byte
	err := json.Unmarshal(asked.body, &request)
	if err == nil {
		reply, err = handle(asked.ctx, c, request)
	}
	if err == nil {
		return c.Send(Done, reply)
	}
	sendErr := sendJSON(c, Failed, struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
	}{codeOf(err), err.Error()})
	if request.Action != "run" {
		return err // leaving stops a client that is still sending rows
	}
	return sendErr
}

func watchParent(ctx context.Context, stop func()) {
	ticker := time.NewTicker(orphanPeriod)
	defer ticker.Stop()
	for parent := os.Getppid(); os.Getppid() == parent && ctx.Err() == nil; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	stop()
	time.AfterFunc(cleanUpTime, func() { os.Exit(1) })
}

func (c *Conn) receive(in io.Reader, stop func()) {
	defer stop()
	for {
		var header [headerSize]byte
		if _, err := io.ReadFull(in, header[:]); err != nil {
			return
		}
		f, size := frame{kind: Kind(header[0])}, binary.LittleEndian.Uint64(header[1:])
		const largestFrame = 1 << 36
		if size > largestFrame {
			return
		}
		f.body = make([]byte, size)
		if _, err := io.ReadFull(in, f.body); err != nil {
			return
		}
		if f.kind != Data {
			c.cancel()
			f.ctx, c.cancel = context.WithCancel(c.alive)
		}
		select {
		case c.frames <- f:
			// The next read blocks this thread, and the request would wait for another to wake.
			runtime.Gosched()
		case <-c.alive.Done():
			return
		}
	}
}

func (c *Conn) next(ctx context.Context) (frame, error) {
	select {
	case f := <-c.frames:
		if f.kind != Cancel || ctx == c.alive {
			return f, nil
		}
		// The request under way has been cancelled, and the echo is due after its end.
		go func() { c.frames <- f }()
		return frame{}, context.Canceled
	case <-ctx.Done():
		return frame{}, ctx.Err()
	}
}

// Send writes a frame at once. It is safe for concurrent use.
func (c *Conn) Send(kind Kind, body []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return errors.Join(c.put(kind, body), c.out.Flush())
}

// queue writes a frame that may wait for the next one.
func (c *Conn) queue(kind Kind, body []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.put(kind, body)
}

func (c *Conn) put(kind Kind, body []byte) error {
	_, _ = c.out.Write(binary.LittleEndian.AppendUint64([]byte{byte(kind)}, uint64(len(body)))) // its error sticks
	_, err := c.out.Write(body)
	return err
}

func sendJSON[T any](c *Conn, kind Kind, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return c.Send(kind, body)
}
