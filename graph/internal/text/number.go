package text

import (
	"bytes"
	"errors"
	"strconv"
	"unicode/utf8"
)

// Number parses a field, which may be infinite or NaN. Whether its decimal mark
// agrees with the rest of the file is judged when the stream ends.
func (s *Scanner) Number(field []byte) (float64, bool) {
	field = trim(field)
	switch s.stream.Decimal {
	case '.':
		return parseMarked(field, '.', ',')
	case ',':
		return parseMarked(field, ',', '.')
	}
	point, comma := bytes.IndexByte(field, '.') >= 0, bytes.IndexByte(field, ',') >= 0
	asPoint, pointFits := parseMarked(field, '.', ',')
	if !point && !comma || pointFits && s.notes.has(surePoint) && !comma {
		return asPoint, pointFits
	}
	asComma, commaFits := parseMarked(field, ',', '.')
	switch {
	case pointFits && commaFits && point:
		s.notes.see(doubtPoint, s.Line, field)
	case pointFits && commaFits:
		s.notes.see(doubtComma, s.Line, field)
		return asComma, true
	case commaFits:
		s.notes.see(sureComma, s.Line, field)
		return asComma, true
	case pointFits:
		s.notes.see(surePoint, s.Line, field)
	}
	return asPoint, pointFits
}

// TakesPoints reports whether a caller may read 1.5 by itself, and then tell SawPoint.
func (s *Stream) TakesPoints() bool {
	return s.Decimal == '.' || s.Decimal == 0 && s.Dialect.Delimiter != ';'
}

// SawPoint notes a decimal point so many lines further on.
func (s *Scanner) SawPoint(ahead int) { s.notes.see(surePoint, s.next+ahead, nil) }

// IsNumber reports whether a cell is a number with either decimal mark.
func IsNumber(cell string) bool {
	_, point := parseMarked(trim([]byte(cell)), '.', ',')
	_, comma := parseMarked(trim([]byte(cell)), ',', '.')
	return point || comma
}

// parseMarked parses a number with this decimal mark, whose whole part may be in groups of three.
func parseMarked(field []byte, mark, group byte) (float64, bool) {
	if len(field) > 4 && field[len(field)-1]-'0' <= 9 {
		field = withoutGaps(field)
	}
	if mark != '.' || bytes.IndexByte(field, group) >= 0 {
		whole, fraction, _ := bytes.Cut(field, []byte{mark})
		if bytes.IndexByte(fraction, group) >= 0 || !wellGrouped(whole, group) {
			return 0, false
		}
		plain := make([]byte, 0, 32)
		for _, c := range field {
			if c == mark {
				plain = append(plain, '.')
			} else if c != group {
				plain = append(plain, c)
			}
		}
		field = plain
	}
	value, err := strconv.ParseFloat(string(field), 64)
	return value, err == nil || errors.Is(err, strconv.ErrRange)
}

// withoutGaps removes the spaces or apostrophes that set off thousands, as in 1 200,5.
func withoutGaps(field []byte) []byte {
	at := 1
	for at < 4 && field[at]-'0' <= 9 {
		at++
	}
	if c := field[at]; c != ' ' && c != '\'' && c < utf8.RuneSelf {
		return field
	}
	for _, gap := range []string{" ", "'", "\u00a0", "\u202f", "\u2009", "\u2019", "\xa0"} {
		if !bytes.HasPrefix(field[at:], []byte(gap)) {
			continue
		}
		spaced := bytes.ReplaceAll(field, []byte(gap), []byte(" "))
		if end := bytes.IndexAny(append(spaced, '.'), ".,"); wellGrouped(spaced[:end], ' ') && bytes.IndexByte(spaced[end:], ' ') < 0 {
			return bytes.ReplaceAll(spaced, []byte(" "), nil)
		}
	}
	return field
}

func wellGrouped(whole []byte, group byte) bool {
	whole = bytes.TrimLeft(whole, "+-")
	first := bytes.IndexByte(whole, group)
	if first < 0 {
		return true
	}
	if first == 0 || first > 3 || whole[0] == '0' || (len(whole)-first)%4 != 0 {
		return false
	}
	for i, c := range whole[first:] {
		if i%4 == 0 && c != group || i%4 != 0 && c-'0' > 9 {
			return false
		}
	}
	return true
}
