package gml

import (
	"bufio"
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

func (l *lexer) readString() token {
	for c, ok := l.read(); ok; c, ok = l.read() {
		// GML has no escapes, but some writers put a backslash before a quote. Others end a path with one.
		if escaped := len(l.text) > 0 && l.text[len(l.text)-1] == '\\'; c == '"' && escaped && l.quoteFollows() {
			l.text[len(l.text)-1] = c
		} else if c == '"' {
			return quoted
		} else {
			l.keep(c)
		}
	}
	return end
}

// quoteFollows reports whether the rest of the line has an odd number of quotes that no backslash is before.
func (l *lexer) quoteFollows() (odd bool) {
	rest, _ := l.source.Peek(1 << 10) // an error will come again
	for i := 0; i < len(rest) && rest[i] != '\n' && rest[i] != '\r'; i++ {
		if rest[i] == '"' && (i == 0 || rest[i-1] != '\\') {
			odd = !odd
		}
	}
	return odd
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
