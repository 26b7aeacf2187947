// Package text reads files as people save them: compressed or not, in any
// common encoding, with any line ends, delimiters, quotes and decimal marks.
//
// A [Stream] first offers its opening lines, from which a reader learns the
// layout. It then hands out chunks of whole rows to a [Scanner] on each core.
package text

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	// Guesses at the size of the text, which only steer tuning.
	usualRatio  = 4
	unknownSize = 32 << 20

	prefixSize = 512
	headSize   = 4 << 10 // what a bufio.Reader holds
)

// Options say how to read a stream. What they leave open is guessed.
type Options struct {
	Encoding string
	// Fallback is the encoding of text that is not UTF-8, if Encoding is not set.
	Fallback  string
	Delimiter byte
	Decimal   byte
	Memory    *memory.Account
	Warn      func(format string, args ...any)
}

// Open starts to read a file, or standard input if path is "-". If content is
// set it is read instead, and path only names it.
func Open(ctx context.Context, path string, content io.Reader, options Options) (*Stream, error) {
	s := &Stream{Name: path, Options: options, Size: unknownSize, MaxLine: maxRow, line: 1, account: options.Memory.Sub(memory.Unlimited)}
	if path == "-" {
		s.Name = "standard input"
	}
	err := s.connect(ctx, path, content)
	if err == nil {
		err = s.decompress()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Stream) connect(ctx context.Context, path string, content io.Reader) error {
	if content == nil && path == "-" {
		content = os.Stdin
	}
	if content == nil {
		file, err := os.Open(path)
		if err != nil {
			return s.readError(err)
		}
		s.closers = append(s.closers, func() { _ = file.Close() }) // it was only read
		if s.watch(file) {
			s.File, s.Size, s.source = file, s.stamp.Size, bufio.NewReader(file)
			return nil
		}
		content = file
	} else if file, ok := content.(*os.File); ok {
		s.watch(file)
	}
	if sized, ok := content.(interface{ Len() int }); ok {
		s.Size, s.source = int64(sized.Len()), bufio.NewReader(content)
		return nil
	}
	// A read from a pipe cannot be interrupted, so it is left to another goroutine.
	out, in := io.Pipe()
	go func() {
		_, err := io.CopyBuffer(in, struct{ io.Reader }{content}, make([]byte, 64<<10))
		in.CloseWithError(err)
	}()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	s.closers = append(s.closers, func() { stop(); in.CloseWithError(fs.ErrClosed) })
	s.source = bufio.NewReader(out)
	return nil
}

// Head returns the first 4 KiB of the content, without using them up.
func (s *Stream) Head() ([]byte, error) { return s.peek(headSize) }

func (s *Stream) peek(size int) ([]byte, error) {
	prefix, err := s.source.Peek(size)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, s.readError(err)
	}
	return prefix, nil
}

// ReadAll returns the content of a binary stream, in memory from account.
func (s *Stream) ReadAll(account *memory.Account) (data []byte, err error) {
	for !s.ended {
		if data, err = memory.Grow(account, memory.Graph, data, prefixSize); err != nil {
			return nil, err
		}
		if data, err = s.read(data); err != nil {
			return nil, err
		}
	}
	return data, nil
}

// Reader returns the rest of the content. Its errors name the file.
func (s *Stream) Reader() io.Reader {
	return io.MultiReader(bytes.NewReader(s.unread), contentReader{s})
}

type contentReader struct{ *Stream }

func (r contentReader) Read(data []byte) (int, error) {
	n, err := r.source.Read(data)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.readError(err)
	}
	return n, err
}

// read fills the spare capacity of data, or reaches the end.
func (s *Stream) read(data []byte) ([]byte, error) {
	for !s.ended && len(data) < cap(data) {
		n, err := s.source.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if s.ended = errors.Is(err, io.EOF); err != nil && !s.ended {
			return data, s.readError(err)
		}
	}
	return data, nil
}

func (s *Stream) readError(err error) error {
	var system *fs.PathError
	switch {
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded), errors.Is(err, memory.ErrLimit), errors.Is(err, fault.ErrInput):
		return err
	case errors.As(err, &system):
		return fault.Inputf("cannot read %s: %w", s.Name, system.Err)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Inputf("%s is truncated: its data ends early", s.Name)
	case s.Compression != "":
		return fault.Inputf("%s is not sound %s data: %w", s.Name, s.Compression, err)
	}
	return fault.Inputf("cannot read %s: %w", s.Name, err)
}

// KeepOpen lets the stream's file outlive it, until release is called.
func (s *Stream) KeepOpen() (release func()) {
	closers := s.closers
	s.closers, s.kept = nil, true
	return func() {
		for _, release := range closers {
			release()
		}
	}
}

// Close frees the stream.
func (s *Stream) Close() {
	s.KeepOpen()()
	s.account.Close()
}
