package text

import (
	"bufio"
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/fault"
)

const byteOrderMark = "\ufeff"

// CheckEncoding reports whether an encoding is known by this name.
func CheckEncoding(name string) error {
	if _, err := htmlindex.Get(name); err != nil {
		return fault.Inputf("%q is no known encoding; try a name such as utf-8, utf-16le, windows-1251, shift_jis or gbk", name)
	}
	return nil
}

// Decode prepares a stream to be read as text.
func (s *Stream) Decode() error {
	prefix, err := s.peek(prefixSize)
	if err != nil {
		return err
	}
	if marked := markedEncoding(prefix); marked != "" {
		s.Encoding = marked
	} else if s.Encoding == "" {
		s.Encoding = unmarkedUTF16(prefix)
	}
	if s.Encoding == "" && s.Fallback != "" {
		head, err := s.Head()
		if err != nil {
			return err
		}
		if !utf8.Valid(head[:bytes.LastIndexByte(head, '\n')+1]) {
			s.Encoding = s.Fallback
		}
	}
	if s.Encoding != "" {
		var scheme encoding.Encoding
		if scheme, err = htmlindex.Get(s.Encoding); err != nil {
			return CheckEncoding(s.Encoding)
		}
		if scheme != unicode.UTF8 {
			s.source, s.transcoded = bufio.NewReader(scheme.NewDecoder().Reader(s.source)), true
		}
	}
	if prefix, err = s.peek(prefixSize); err != nil {
		return err
	}
	if kind := foreignKind(prefix); kind != "" {
		return fault.Inputf("%s is %s", s.Name, kind)
	}
	if bytes.HasPrefix(prefix, []byte(byteOrderMark)) {
		_, err = s.source.Discard(len(byteOrderMark))
	}
	return err
}

func markedEncoding(prefix []byte) string {
	for mark, name := range map[string]string{byteOrderMark: "utf-8", "\xff\xfe": "utf-16le", "\xfe\xff": "utf-16be"} {
		if bytes.HasPrefix(prefix, []byte(mark)) {
			return name
		}
	}
	return ""
}

// unmarkedUTF16 knows UTF-16 by the zero byte beside each ASCII character.
func unmarkedUTF16(prefix []byte) string {
	var zeros [2]int
	for i, c := range prefix {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch half := len(prefix) / 4; {
	case zeros[0] == 0 && zeros[1] > half:
		return "utf-16le"
	case zeros[1] == 0 && zeros[0] > half:
		return "utf-16be"
	}
	return ""
}

// foreignKind describes content that is no text table, and what to do about it.
func foreignKind(prefix []byte) string {
	for magic, kind := range map[string]string{
		"PK\x03\x04":       "a zip archive or a workbook; unpack it, or save it as CSV",
		"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
		"\xfd7zXZ":         "compressed with xz; pipe it through xz -dc",
		"\x04\x22\x4d\x18": "compressed with lz4; pipe it through lz4 -dc",
	} {
		if bytes.HasPrefix(prefix, []byte(magic)) {
			return kind
		}
	}
	const tarMagicAt = 257
	if bytes.IndexByte(prefix, 0) < 0 {
		return ""
	} else if len(prefix) > tarMagicAt && bytes.HasPrefix(prefix[tarMagicAt:], []byte("ustar")) {
		return "a tar archive; unpack it first"
	}
	return "not text: it holds NUL bytes"
}

// ID checks a field and returns it as UTF-8, valid until the next row is read.
func (s *Scanner) ID(field []byte) ([]byte, error) {
	var all byte
	for _, c := range field {
		if all |= c; c < ' ' && c != '\t' {
			return nil, s.Errorf("the id %s holds a line break or a control character", Quote(field))
		}
	}
	if all >= utf8.RuneSelf {
		var err error
		if field, err = s.decode(field); err != nil {
			return nil, err
		}
	}
	if len(field) > ids.MaxLength {
		return nil, s.Errorf("an id of %d bytes is over the limit of %d", len(field), ids.MaxLength)
	}
	return field, nil
}

// decode reads a field that is not UTF-8 as Windows-1252, unless it looks like another script.
func (s *Scanner) decode(field []byte) ([]byte, error) {
	stream := s.stream
	if utf8.Valid(field) {
		if stream.transcoded && bytes.ContainsRune(field, utf8.RuneError) {
			return nil, s.Errorf("the id %s is not valid %s; --encoding names another", Quote(field), stream.Encoding)
		}
		return field, nil
	}
	if scheme, err := htmlindex.Get(stream.Fallback); err == nil && stream.Encoding == "" {
		if decoded, err := scheme.NewDecoder().Bytes(field); err == nil && !bytes.ContainsRune(decoded, utf8.RuneError) {
			return decoded, nil
		}
		return nil, s.Errorf("the id %s is neither UTF-8 nor %s", Quote(field), stream.Fallback)
	}
	start, accents := len(s.scratch), 0
	for i, c := range field {
		if accents++; c < utf8.RuneSelf {
			accents = 0
		}
		letter := charmap.Windows1252.DecodeByte(c)
		// Western words have neither three accented letters in a row, nor pairs that make UTF-8.
		if _, size := utf8.DecodeRune(field[i:]); size > 1 || accents >= 3 || letter == utf8.RuneError || stream.Encoding != "" {
			return nil, s.Errorf("the id %s is not UTF-8; name the file's encoding with --encoding, or save it as UTF-8", Quote(field))
		}
		s.scratch = utf8.AppendRune(s.scratch, letter)
	}
	s.notes.see(legacyText, s.Line, s.scratch[start:])
	return s.scratch[start:], nil
}

// toUTF8 is decode for text whose exact spelling matters little.
func toUTF8(field []byte) string {
	if !utf8.Valid(field) {
		field, _ = charmap.Windows1252.NewDecoder().Bytes(field) // every byte has a meaning or a stand-in
	}
	return string(field)
}
