package gml

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/volley/volley/graph/internal/ids"
)

// Of a longer token only so much is kept, which is still too long for an id once its references are replaced.
const maxToken = 12 * (ids.MaxLength + 1)

type token int

const (
	end token = iota
	word
	quoted
	opening
	closing
)

// A lexer cuts GML into tokens. After an error it gives the end.
type lexer struct {
	source *bufio.Reader
	line   int
	text   []byte // of the last word or string
	err    error
}

func (l *lexer) read() (c byte, ok bool) {
	c, err := l.source.ReadByte()
	if err != nil && l.err == nil && !errors.Is(err, io.EOF) {
		l.err = err
	}
	if c == '\n' {
		l.line++
	}
	return c, err == nil && l.err == nil
}

func (l *lexer) keep(c byte) {
	if len(l.text) < maxToken {
		l.text = append(l.text, c)
	}
}

func (l *lexer) next() token {
	l.text = l.text[:0]
	for c, ok := l.read(); ok; c, ok = l.read() {
		switch {
		case c <= ' ':
		case c == '#':
			for ok && c != '\n' && c != '\r' {
				c, ok = l.read()
			}
		case c == '[':
			return opening
		case c == ']':
			return closing
		case c == '"':
			return l.readString()
		default:
			return l.readWord(c)
		}
	}
	return end
}

// readString keeps the quotes that writers leave inside a string, with or without a
// backslash, although GML has no place for them. The rest of the line tells them from its end.
func (l *lexer) readString() token {
	inner := false // between two such quotes
	for c, ok := l.read(); ok; c, ok = l.read() {
		if c == '"' {
			escaped := bytes.HasSuffix(l.text, []byte(`\`))
			rest, _ := l.source.Peek(1) // an error will come again
			if glued := len(rest) > 0 && rest[0] > ' ' && rest[0] != ']'; !glued && !inner && !escaped {
				return quoted
			} else if more := l.quotesAhead(); more == 0 || !glued && more%2 == 0 {
				return quoted
			}
			if inner = !inner; escaped {
				l.text = l.text[:len(l.text)-1]
			}
		}
		l.keep(c)
	}
	return end
}

// quotesAhead counts the quotes in the rest of the line, or in its next KiB.
func (l *lexer) quotesAhead() int {
	rest, _ := l.source.Peek(1 << 10)
	if end := bytes.IndexAny(rest, "\r\n"); end >= 0 {
		rest = rest[:end]
	}
	return bytes.Count(rest, []byte(`"`))
}

func (l *lexer) readWord(first byte) token {
	for l.keep(first); ; {
		c, err := l.source.ReadByte()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				l.err = err
			}
			return word
		}
		if c <= ' ' || c == '[' || c == ']' || c == '"' {
			_ = l.source.UnreadByte() // it was just read
			return word
		}
		l.keep(c)
	}
}
