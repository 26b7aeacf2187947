package output

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"strings"
	"sync"
	"unicode/utf8"
)

// A dialect is the syntax of one text format.
type dialect struct {
	separator byte
	json      bool
}

var (
	csvDialect  = dialect{separator: ','}
	tsvDialect  = dialect{separator: '\t'}
	jsonDialect = dialect{separator: ',', json: true}
)

// An escaper writes ids and other text in a dialect. It is safe for concurrent use.
type escaper struct {
	dialect
	// suspect is 1 for the bytes that may keep an id from standing as it is.
	suspect [256]uint8
	guard   bool
	log     *slog.Logger
	warning sync.Once
}

func newEscaper(d dialect, target Target) *escaper {
	e := &escaper{dialect: d, guard: !target.RawIDs, log: target.Log}
	for b := range e.suspect {
		if d.json && (b < ' ' || b >= utf8.RuneSelf || b == '"' || b == '\\') ||
			!d.json && (d.needsQuotes(rune(b)) || strings.ContainsRune("=(|!", rune(b))) {
			e.suspect[b] = 1
		}
	}
	return e
}

func (d dialect) needsQuotes(r rune) bool {
	return r == rune(d.separator) || r == '"' || r == '\r' || r == '\n'
}

// isPlain reports whether id certainly needs no escaping.
func (e *escaper) isPlain(id []byte) bool {
	var found uint8
	for _, b := range id {
		found |= e.suspect[b]
	}
	return found == 0
}

// appendText appends id as a whole field. The two must not overlap.
func (e *escaper) appendText(text, id []byte) []byte {
	if e.json {
		return appendJSONString(text, id)
	}
	quoted := bytes.ContainsFunc(id, e.needsQuotes)
	if quoted {
		text = append(text, '"')
	}
	if e.guard && isFormula(id) {
		text = append(text, '\'')
		e.warn(id)
	}
	for _, b := range id {
		if text = append(text, b); b == '"' {
			text = append(text, b)
		}
	}
	if quoted {
		text = append(text, '"')
	}
	return text
}

// isFormula reports whether a spreadsheet might run id. Negative numbers, phone
// numbers and @handles call no function, and are left alone.
func isFormula(id []byte) bool {
	return len(id) > 0 && (id[0] == '=' || strings.IndexByte("+-@", id[0]) >= 0 && bytes.ContainsAny(id, "(|!"))
}

func (e *escaper) warn(id []byte) {
	e.warning.Do(func() {
		if e.log != nil {
			e.log.Warn("ids that a spreadsheet would run as formulas, such as " + forTerminal(id) +
				", are written with a leading '; --raw-ids turns that off")
		}
	})
}

func appendJSONString(text, id []byte) []byte {
	if utf8.Valid(id) && !bytes.ContainsFunc(id, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }) {
		return append(append(append(text, '"'), id...), '"')
	}
	quoted, _ := json.Marshal(string(id)) // a string always has an encoding
	return append(text, quoted...)
}
