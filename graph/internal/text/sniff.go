package text

import (
	"bytes"
	"slices"
	"strings"
)

// Guesses rest on this many rows, or fewer if they have this many cells.
const (
	sampleRows  = 500
	sampleCells = 20_000
)

// A Row is a row of a sample.
type Row struct {
	Line, NextLine int
	Cells          []string // up to the last that is not empty
	Width          int      // counts the empty ones after that too
}

// Cell returns a cell, or "" beyond the row's end.
func (r Row) Cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Sniff sets the stream's dialect from its next rows, and returns them without using them up.
func (s *Stream) Sniff() ([]Row, error) {
	line, _, err := s.Peek()
	if err != nil {
		return nil, err
	}
	delimiter := s.Delimiter
	if hint := bytes.Trim(line, `"`); bytes.HasPrefix(hint, []byte("sep=")) && len(hint) <= 5 { // written for Excel
		delimiter = append(slices.Clone(hint), '\t')[4]
		s.SkipTo(s.line + 1)
	}
	sample, err := s.Sample()
	if err != nil {
		return nil, err
	}
	braces := hasAttributes(sample)
	if delimiter == 0 {
		delimiter = s.guessDelimiter(sample, braces)
	}
	s.Dialect = Dialect{Delimiter: delimiter, Braces: braces}
	rows := s.rows(sample, s.Dialect)
	s.Dialect.Width, _ = usualWidth(rows)
	return rows, nil
}

// SkipHeader uses up a header and all above it, and returns a sample of the rows below.
func (s *Stream) SkipHeader(header Row) ([]Row, error) {
	s.SkipTo(header.NextLine)
	// CSV has no comments, so with a header there to show that it is CSV, #go is an id.
	if s.Dialect.Hashtags = s.Dialect.Delimiter != Spaces; slices.ContainsFunc(header.Cells, func(cell string) bool { return !IsNumber(cell) }) {
		s.Dialect.Width = len(header.Cells)
	}
	sample, err := s.Sample()
	return s.rows(sample, s.Dialect), err
}

// Split returns the cells of one line in the stream's dialect.
func (s *Stream) Split(line string) []string {
	if rows := s.rows([]byte(line+"\n"), s.Dialect); len(rows) > 0 {
		return rows[0].Cells
	}
	return nil
}

// SplitSample returns the first rows of a sample in this dialect.
func SplitSample(sample []byte, dialect Dialect) []Row { return new(Stream).rows(sample, dialect) }

// Exhausts reports whether the last of the rows that Sniff gave is the stream's last.
func (s *Stream) Exhausts(rows []Row) bool {
	if !s.ended || len(rows) == 0 {
		return s.ended
	}
	rest := s.unread
	for range rows[len(rows)-1].NextLine - s.line {
		_, rest, _ = bytes.Cut(rest, []byte{'\n'})
	}
	scanner := Scanner{stream: s, dialect: s.Dialect, Rest: rest}
	return !scanner.Next() && scanner.err == nil
}

// rows splits the start of a sample, up to any faulty row.
func (s *Stream) rows(sample []byte, dialect Dialect) (rows []Row) {
	scanner := Scanner{stream: s, dialect: dialect, Rest: sample, next: s.line}
	for cells := 0; len(rows) < sampleRows && cells < sampleCells && scanner.Next(); cells += scanner.Filled {
		row := Row{Line: scanner.Line, NextLine: scanner.next, Width: len(scanner.Fields)}
		for _, field := range scanner.Fields[:scanner.Filled] {
			row.Cells = append(row.Cells, toUTF8(field))
		}
		rows = append(rows, row)
	}
	return rows
}

// hasAttributes reports whether the first line ends in a Python dictionary, as NetworkX writes.
func hasAttributes(sample []byte) bool {
	line, _, _ := bytes.Cut(sample, []byte{'\n'})
	line = trim(line)
	open := bytes.IndexByte(line, '{')
	return open > 0 && line[len(line)-1] == '}' && bytes.ContainsAny(line[open+1:open+2], `}'"`)
}

// guessDelimiter picks the delimiter that gives the most rows of one width. Of
// equals it picks the one least likely to be part of a value.
func (s *Stream) guessDelimiter(sample []byte, braces bool) byte {
	if braces {
		var plain []byte
		for line := range bytes.Lines(sample) {
			before, _, _ := bytes.Cut(trim(line), []byte{'{'})
			plain = append(append(plain, before...), '\n')
		}
		sample = plain
	}
	best, bestWidth, bestCount := s.bestPunctuation(sample)
	spaced := s.rows(sample, Dialect{Delimiter: Spaces})
	width, count := usualWidth(spaced)
	if bytes.Contains(sample, []byte("::")) && 2*max(count, bestCount) <= len(spaced) {
		if _, doubled := usualWidth(s.rows(sample, Dialect{Delimiter: DoubleColon})); 2*doubled > len(spaced) {
			return DoubleColon
		}
	}
	if best == '\t' && bestCount == len(spaced) && len(spaced[0].Cells) == bestWidth && !slices.ContainsFunc(spaced[0].Cells, IsNumber) {
		return best // a header shows that any spaces are within numbers
	}
	numbers := 0
	for _, row := range spaced {
		if len(row.Cells) == width && spacedNumbers(row.Cells) {
			numbers++
		}
	}
	// A delimiter that most rows have keeps its place, so that a faulty row is reported as such.
	if count > bestCount && 2*bestCount <= len(spaced) || 2*numbers > len(spaced) && (width > bestWidth || best == ',') {
		return Spaces
	}
	if best == '\t' && count > bestCount && width == bestWidth { // tabs on some lines, spaces on others
		return Spaces
	}
	return best
}

// bestPunctuation returns the likeliest delimiter other than spaces, and its usualWidth. It is Spaces if there is none.
func (s *Stream) bestPunctuation(sample []byte) (best byte, bestWidth, bestCount int) {
	best = Spaces
	for _, delimiter := range []byte{'\t', ';', '|', ','} {
		if bytes.IndexByte(sample, delimiter) < 0 {
			continue
		}
		rows := s.rows(sample, Dialect{Delimiter: delimiter})
		width, count := usualWidth(rows)
		if count > 0 && len(rows[0].Cells) > 2 && !slices.ContainsFunc(rows, func(row Row) bool { return row.Width != rows[0].Width }) {
			count = len(rows) // though their last cells may be empty
		}
		if count > bestCount {
			best, bestWidth, bestCount = delimiter, width, count
		}
	}
	return best, bestWidth, bestCount
}

// spacedNumbers reports whether a row split at spaces is all numbers, or two ids and a number.
func spacedNumbers(cells []string) bool {
	if len(cells) == 3 && !strings.ContainsAny(cells[0]+cells[1], ",;|") && strings.Contains(cells[2], ",") {
		cells = cells[2:]
	}
	return !slices.ContainsFunc(cells, func(cell string) bool {
		return !IsNumber(cell) || strings.HasSuffix(cell, ",") || strings.HasPrefix(cell, ",")
	})
}

// usualWidth returns the most common width of at least two, and how many rows have it.
func usualWidth(rows []Row) (width, count int) {
	counts := map[int]int{}
	for _, row := range rows {
		w := len(row.Cells)
		if counts[w]++; w > 1 && (counts[w] > count || counts[w] == count && w > width) {
			width, count = w, counts[w]
		}
	}
	return width, count
}
