package recovery

import (
	"crypto/sha256"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"github.com/volley/volley/internal/raw"
)

// An Identity is all that decides a job's rows. A checkpoint is resumed only by
// a job with the same one.
type Identity struct {
	Task        string
	Fingerprint uint64 // of the graph
	Seed        uint64
	Plan        []byte
	Queries     []string
	Sources     []uint32
}

// digest is stored in checkpoints, so what it hashes must not change. A hash
// takes all that is written to it.
func (id Identity) digest() []byte {
	hash := sha256.New()
	_, _ = fmt.Fprintf(hash, "%q %d %d ", id.Task, id.Fingerprint, id.Seed)
	writeQuoted(hash, id.Plan)
	_, _ = io.WriteString(hash, " [")
	for i, query := range id.Queries {
		if i > 0 {
			_, _ = io.WriteString(hash, " ")
		}
		_, _ = io.WriteString(hash, strconv.Quote(query))
	}
	_, _ = io.WriteString(hash, "] ")
	_, _ = hash.Write(raw.Bytes(id.Sources))
	return hash.Sum(nil)
}

// writeQuoted writes what %q would, without a copy of data that no cap counts.
func writeQuoted(w io.Writer, data []byte) {
	const piece = 4096
	var quoted []byte
	_, _ = io.WriteString(w, `"`)
	for len(data) > 0 {
		end := 0
		for end < min(len(data), piece) {
			_, size := utf8.DecodeRune(data[end:])
			end += size
		}
		quoted = strconv.AppendQuote(quoted[:0], string(data[:end]))
		_, _ = w.Write(quoted[1 : len(quoted)-1])
		data = data[end:]
	}
	_, _ = io.WriteString(w, `"`)
}
