package markup

import (
	"bytes"
	"html"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Unescape replaces references such as &#233; and &eacute;, which GML and Pajek
// borrow from HTML. Any other ampersand stays.
func Unescape(text []byte) []byte {
	const longest = 12
	var plain []byte
	for {
		at := bytes.IndexByte(text, '&')
		if at < 0 && plain == nil {
			return text
		} else if at < 0 {
			return append(plain, text...)
		}
		size := max(bytes.IndexByte(text[at:min(at+longest, len(text))], ';')+1, 1)
		meaning, ok := resolve(string(text[at : at+size]))
		if !ok {
			meaning, size = "&", 1
		}
		plain, text = append(append(plain, text[:at]...), meaning...), text[at+size:]
	}
}

func resolve(reference string) (meaning string, ok bool) {
	digits, numeric := strings.CutPrefix(strings.TrimSuffix(reference, ";"), "&#")
	if !numeric {
		meaning = html.UnescapeString(reference)
		return meaning, utf8.RuneCountInString(meaning) == 1
	}
	base := 10
	if hex, found := strings.CutPrefix(strings.ToLower(digits), "x"); found {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	return string(rune(code)), err == nil && utf8.ValidRune(rune(code))
}
