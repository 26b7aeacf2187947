package text

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

const (
	// maxRow is the most bytes that a row of a table may have.
	maxRow = 1 << 20
	// MaxList is the most bytes that a line listing a vertex's neighbours may have.
	MaxList = 256 << 20

	// A chunk is parsed while it is still in the second-level cache.
	chunkSize = 256 << 10
	// Of the comments at the top of a file, this many are kept, and the last.
	keptComments = 64
	keptLength   = 4 << 10
)

// A Stream is an open input.
type Stream struct {
	Options
	Name        string
	Compression string
	File        *os.File // set if the content is a plain file's own bytes
	Size        int64    // of the content; a guess unless File is set

	// These say how Each cuts the stream into rows.
	MaxLine       int
	Dialect       Dialect
	CountComments bool // keep Scanner.Ordinal

	account    *memory.Account
	watched    *os.File // the one opened, or one that was given as a reader
	stamp      Stamp
	closers    []func()
	source     *bufio.Reader
	transcoded bool
	ended      bool
	kept       bool // the file is another's to watch and close

	store   []byte
	unread  []byte // within store
	line    int    // of the first unread byte
	ordinal int
}

// Errorf returns an input error about a line of the stream, or with line 0 about all of it.
func (s *Stream) Errorf(line int, format string, args ...any) error {
	if line == 0 {
		return fault.Inputf("%s: %w", s.Name, fmt.Errorf(format, args...))
	}
	return fault.Inputf("%s, line %d: %w", s.Name, line, fmt.Errorf(format, args...))
}

// Line returns the number of the next line.
func (s *Stream) Line() int { return s.line }

// fill reads on after data until its buffer is full and holds a whole row, or
// the stream ends. Whole rows take the first cut bytes.
func (s *Stream) fill(data []byte) (filled []byte, cut int, err error) {
	size := chunkSize
	if s.Compression == "" {
		size = int(min(s.Size+prefixSize, chunkSize))
	}
	for extra := size - len(data); ; extra = 1 {
		if data, err = memory.Grow(s.account, memory.Graph, data, extra); err != nil {
			return data, 0, err
		}
		if data, err = s.read(data); err != nil {
			return data, 0, err
		}
		if s.ended && len(data) > 0 && data[len(data)-1] != '\n' {
			if data, err = memory.Grow(s.account, memory.Graph, data, 1); err != nil {
				return data, 0, err
			}
			data = append(data, '\n')
		}
		if replaceLoneReturns(data); s.ended {
			return data, len(data), nil
		}
		if cut = s.Dialect.wholeRows(data); cut > 0 {
			return data, cut, nil
		}
		if len(data) >= s.MaxLine {
			return data, 0, s.Errorf(s.line, "the line, or a quote opened on it, runs over the limit of %s", memory.Format(int64(s.MaxLine)))
		}
	}
}

// replaceLoneReturns turns old Mac line ends into line feeds. A return at the
// very end stays until what follows it is known.
func replaceLoneReturns(data []byte) {
	for {
		at := bytes.IndexByte(data, '\r')
		if at < 0 || at == len(data)-1 {
			return
		}
		if data[at+1] != '\n' {
			data[at] = '\n'
		}
		data = data[at+1:]
	}
}

// Sample returns the next chunk of whole lines, without using them up. It is
// empty at the end of the stream.
func (s *Stream) Sample() ([]byte, error) {
	data, cut, err := s.fill(append(s.store[:0], s.unread...))
	s.store, s.unread = data, data
	return data[:cut], err
}

// Peek returns the next line without its outer spaces, and whether there is one.
func (s *Stream) Peek() (line []byte, ok bool, err error) {
	if bytes.IndexByte(s.unread, '\n') < 0 {
		if _, err := s.Sample(); err != nil {
			return nil, false, err
		}
	}
	line, _, ok = bytes.Cut(s.unread, []byte{'\n'})
	return trim(line), ok, nil
}

// SkipTo uses up the lines before this one, which Sample or Peek has shown.
func (s *Stream) SkipTo(line int) {
	for ; s.line < line; s.line++ {
		_, s.unread, _ = bytes.Cut(s.unread, []byte{'\n'})
	}
}

// A Comment is a line above the data.
type Comment struct {
	Line int
	Text string
}

// Preamble uses up blank lines and those that start with one of the markers.
func (s *Stream) Preamble(ctx context.Context, markers string) (comments []Comment, err error) {
	for ctx.Err() == nil {
		line, ok, err := s.Peek()
		if !ok || len(line) > 0 && strings.IndexByte(markers, line[0]) < 0 {
			return comments, err
		}
		if len(line) > 0 {
			comments = append(comments[:min(len(comments), keptComments)], Comment{s.line, toUTF8(line[:min(len(line), keptLength)])})
		}
		s.SkipTo(s.line + 1)
	}
	return nil, ctx.Err()
}

// next gives a scanner the next chunk, which is empty at the end.
func (s *Stream) next(scanner *Scanner) (err error) {
	data := scanner.buffer[:0]
	if data, err = memory.Grow(s.account, memory.Graph, data, len(s.unread)); err != nil {
		return err
	}
	data, cut, err := s.fill(append(data, s.unread...))
	if scanner.buffer = data; err != nil {
		return err
	}
	if s.store, err = memory.Grow(s.account, memory.Graph, s.store[:0], len(data)-cut); err != nil {
		return err
	}
	s.store = append(s.store, data[cut:]...)
	s.unread = s.store
	scanner.Rest, scanner.next, scanner.Ordinal = data[:cut], s.line, s.ordinal
	lines := bytes.Count(scanner.Rest, []byte{'\n'})
	s.line += lines
	if s.CountComments && cut > 0 {
		if s.ordinal += lines - bytes.Count(scanner.Rest, []byte("\n%")); data[0] == '%' {
			s.ordinal--
		}
	}
	return nil
}

// Each calls parse for every chunk of the rest of the stream, on so many
// workers. Of several errors it returns the one that comes first in the file.
func (s *Stream) Each(ctx context.Context, workers int, parse func(worker int, chunk *Scanner) error) error {
	var (
		mu       sync.Mutex
		failure  error
		failedAt int
		all      notes
		group    sync.WaitGroup
	)
	for worker := range workers {
		group.Go(func() {
			scanner := &Scanner{stream: s, dialect: s.Dialect}
			mu.Lock()
			defer mu.Unlock()
			for failure == nil {
				line, err := s.line, ctx.Err()
				if err == nil {
					err = s.next(scanner)
				}
				if err == nil && len(scanner.Rest) == 0 {
					break
				}
				if err == nil {
					mu.Unlock()
					err = parallel.Guard(func() error { return parse(worker, scanner) })
					mu.Lock()
				}
				if err != nil && (failure == nil || line < failedAt) {
					failure, failedAt = err, line
				}
			}
			all.merge(&scanner.notes)
		})
	}
	if group.Wait(); failure != nil {
		return failure
	}
	return s.review(&all)
}
