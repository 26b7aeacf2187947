package text

import (
	"bytes"
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// MaxColumns is the most fields that a row may have.
const MaxColumns = 16 << 10

// Spaces is the delimiter that stands for any run of spaces and tabs.
const Spaces = ' '

// DoubleColon is the delimiter that stands for "::". No UTF-8 character starts with it.
const DoubleColon = 0x80

var (
	errOpenQuote = errors.New("a quote is never closed")
	errBadQuote  = errors.New("a quote is not closed where its field ends")
	errTooWide   = fmt.Errorf("the row has more than %d fields", MaxColumns)
)

// A Dialect says how rows are split. Its zero value knows only lines.
type Dialect struct {
	Delimiter byte
	// Braces makes a field that starts with a brace run to the end of the line.
	Braces bool
	// NoQuotes makes a quote a character like any other.
	NoQuotes bool
	// Width is the number of fields in a row, which tells rows from comments.
	Width int
	// Hashtags makes data of a row whose first id starts with a comment marker.
	Hashtags bool
}

// A Scanner reads the rows of one chunk.
type Scanner struct {
	// Rest is the part of the chunk not yet read. It ends with a line feed.
	Rest []byte
	// Ordinal counts the lines that Each handed out before this chunk, less
	// those that start with %.
	Ordinal int

	// Line and Fields are the current row. Filled counts its fields up to the last that is not empty.
	Line   int
	Fields [][]byte
	Filled int

	stream  *Stream
	dialect Dialect
	buffer  []byte
	next    int // the line that Rest starts with
	scratch []byte
	notes   notes
	err     error
}

// Errorf returns an input error about the current row.
func (s *Scanner) Errorf(format string, args ...any) error {
	return s.stream.Errorf(s.Line, format, args...)
}

// Field returns a field of the current row, or nil if it has none there.
func (s *Scanner) Field(i int) []byte {
	if i < 0 || i >= len(s.Fields) {
		return nil
	}
	return s.Fields[i]
}

// Err returns the error that made Next stop.
func (s *Scanner) Err() error { return s.err }

// Skip passes over whole lines that the caller has read from Rest.
func (s *Scanner) Skip(size, lines int) { s.Rest, s.next = s.Rest[size:], s.next+lines }

// NextLine returns the next line as it is, without its line feed.
func (s *Scanner) NextLine() (line []byte, ok bool) {
	end := bytes.IndexByte(s.Rest, '\n')
	if end < 0 {
		return nil, false
	}
	line, s.Line, s.scratch = s.Rest[:end], s.next, s.scratch[:0]
	s.Skip(end+1, 1)
	return line, true
}

// Next moves to the next row that is neither empty nor a comment.
func (s *Scanner) Next() bool {
	for len(s.Rest) > 0 {
		s.Line = s.next
		size, lines, err := s.row(s.Rest)
		if err != nil {
			s.err = s.Errorf("%w", err)
			return false
		}
		if s.Skip(size, lines); s.Filled > 0 {
			return true
		}
	}
	return false
}

// row splits the row that data starts with; a comment has no fields.
func (s *Scanner) row(data []byte) (size, lines int, err error) {
	s.Fields, s.Filled, s.scratch = s.Fields[:0], 0, s.scratch[:0]
	at := 0
	if data[0] == byteOrderMark[0] && bytes.HasPrefix(data, []byte(byteOrderMark)) { // left by joining files
		at = len(byteOrderMark)
	}
	if at = s.skipBlanks(data, at); data[at] != '#' && data[at] != '%' {
		return s.split(data, at)
	}
	size = bytes.IndexByte(data, '\n') + 1
	after, _ := utf8.DecodeRune(data[at+1:])
	if unicode.IsLetter(after) || unicode.IsDigit(after) {
		if _, _, err := s.split(data[:size], at); err == nil && s.Filled == s.dialect.Width {
			if s.dialect.Hashtags && unicode.IsLetter(after) {
				return size, 1, nil
			}
			s.notes.see(rowComment, s.Line, trim(data[:size]))
		}
	}
	s.Filled = 0
	return size, 1, nil
}

func (s *Scanner) split(data []byte, at int) (size, lines int, err error) {
	lines = 1
	spaces := s.dialect.Delimiter == Spaces
	for {
		at = s.skipBlanks(data, at)
		if spaces && (data[at] == '\n' || data[at] == '#' && isBlank(data[at+1])) {
			return at + bytes.IndexByte(data[at:], '\n') + 1, lines, nil
		}
		var field []byte
		if data[at] == '"' && !s.dialect.NoQuotes {
			field, at, err = s.quoted(data, at)
			lines += bytes.Count(field, []byte{'\n'})
		} else {
			field, at = s.bare(data, at)
		}
		if len(s.Fields) == MaxColumns {
			err = errTooWide
		}
		if err != nil {
			return 0, 0, err
		}
		if s.Fields = append(s.Fields, field); len(field) > 0 {
			s.Filled = len(s.Fields)
		}
		if data[at] == '\n' {
			return at + 1, lines, nil
		}
		if at++; s.dialect.Delimiter == DoubleColon {
			at++
		}
	}
}

// bare returns a field without quotes, and where its delimiter or line feed is.
func (s *Scanner) bare(data []byte, at int) (field []byte, end int) {
	delimiter := s.dialect.Delimiter
	switch end = at; {
	case s.dialect.Braces && data[at] == '{':
		end += bytes.IndexByte(data[at:], '\n')
	case delimiter == Spaces:
		for data[end] > ' ' || !isBlank(data[end]) {
			end++
		}
		return data[at:end], end
	case delimiter == DoubleColon:
		for data[end] != '\n' && !s.delimits(data[end:]) {
			end++
		}
	default:
		for data[end] != delimiter && data[end] != '\n' {
			end++
		}
	}
	return trim(data[at:end]), end
}

// quoted is bare for a field that starts with a quote. One that goes on after
// its closing quote, like "Heroes" (album), is taken as it stands.
func (s *Scanner) quoted(data []byte, at int) (field []byte, end int, err error) {
	escaped := false
	for end = at + 1; ; end, escaped = end+1, true {
		next := bytes.IndexByte(data[end:], '"')
		if next < 0 {
			return nil, 0, errOpenQuote
		}
		if end += next + 1; data[end] != '"' {
			break
		}
	}
	field = data[at+1 : end-1]
	if s.dialect.Delimiter != Spaces {
		end = s.skipBlanks(data, end)
	}
	if !s.delimits(data[end:]) && !isBlank(data[end]) {
		if bytes.IndexByte(field, '\n') >= 0 {
			return nil, 0, errBadQuote
		}
		field, end = s.bare(data, at)
		return field, end, nil
	}
	if escaped {
		field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
	}
	return field, end, nil
}

// delimits reports whether the rest of a line starts with the delimiter.
func (s *Scanner) delimits(rest []byte) bool {
	if s.dialect.Delimiter == DoubleColon {
		return rest[0] == ':' && rest[1] == ':'
	}
	return rest[0] == s.dialect.Delimiter
}

func (s *Scanner) skipBlanks(data []byte, at int) int {
	for c := data[at]; c == ' ' || c == '\r' || c == '\t' && s.dialect.Delimiter != '\t'; c = data[at] {
		at++
	}
	return at
}

// wholeRows returns how many bytes of data are whole rows. Only a quote can
// make a row longer than its line.
func (d Dialect) wholeRows(data []byte) int {
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	s := Scanner{dialect: d}
	for at := 0; d.Delimiter != 0 && !d.NoQuotes; {
		quote := bytes.IndexByte(data[at:], '"')
		if quote < 0 {
			break
		}
		at += bytes.LastIndexByte(data[at:at+quote], '\n') + 1
		size, _, err := s.row(data[at:])
		if errors.Is(err, errOpenQuote) {
			return at
		} else if err != nil {
			break // whoever parses the chunk will report it
		}
		at += size
	}
	return len(data)
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func trim(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// Word returns the first word of a line, which is empty if it has none, and what follows.
func Word(line []byte) (word, rest []byte) {
	start := 0
	for start < len(line) && isBlank(line[start]) {
		start++
	}
	end := start
	for end < len(line) && (line[end] > ' ' || !isBlank(line[end])) {
		end++
	}
	return line[start:end], line[end:]
}
