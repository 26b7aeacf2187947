package text

// A noteKind is something seen in a row whose meaning depends on the whole file.
type noteKind int

const (
	surePoint  noteKind = iota // a number whose point must be its decimal mark
	sureComma                  // likewise for a comma
	doubtPoint                 // 1.234
	doubtComma                 // 1,234
	legacyText
	rowComment
	noteKinds
)

// notes hold the first case of each noteKind.
type notes [noteKinds]struct {
	line int
	text string
}

func (n *notes) has(r noteKind) bool { return n[r].line > 0 }

func (n *notes) see(r noteKind, line int, text []byte) {
	if !n.has(r) {
		n[r].line, n[r].text = line, Quote(text)
	}
}

func (n *notes) merge(other *notes) {
	for r := range noteKinds {
		if other.has(r) && (!n.has(r) || other[r].line < n[r].line) {
			n[r] = other[r]
		}
	}
}

// review reports what the notes on a whole file amount to.
func (s *Stream) review(n *notes) error {
	if n.has(legacyText) {
		s.Encoding = "windows-1252"
		s.warn("%s is not UTF-8 and was read as Windows-1252, which gives %s on line %d; --encoding names another encoding.", s.Name, n[legacyText].text, n[legacyText].line)
	}
	if n.has(rowComment) {
		s.WarnOfComment(n[rowComment].line, n[rowComment].text)
	}
	// Semicolons are the delimiter of places that write decimal commas.
	commaLand := s.Dialect.Delimiter == ';'
	points, commas := n.has(surePoint) || n.has(doubtPoint), n.has(sureComma) || n.has(doubtComma)
	var suspect noteKind
	switch {
	case n.has(surePoint) && n.has(sureComma):
		return s.Errorf(n[sureComma].line, "%s has a decimal comma, but line %d has a point; --decimal point or --decimal comma says which is the decimal mark", n[sureComma].text, n[surePoint].line)
	case n.has(doubtComma) && !n.has(sureComma) && (points || !commaLand):
		suspect = doubtComma
	case n.has(doubtPoint) && !n.has(surePoint) && (commas || commaLand):
		suspect = doubtPoint
	default:
		return nil
	}
	return s.Errorf(n[suspect].line, "the mark in %s may set off decimals or thousands; --decimal point or --decimal comma says which is the decimal mark", n[suspect].text)
}

// WarnOfComment says that a comment, given in quotes, might be data.
func (s *Stream) WarnOfComment(line int, quoted string) {
	s.warn("Line %d of %s, %s, looks like a row but was skipped as a comment; put quotes around an id that starts with # or %%.", line, s.Name, quoted)
}

func (s *Stream) warn(format string, args ...any) {
	if s.Warn != nil {
		s.Warn(format, args...)
	}
}
