package format

import (
	"bytes"
	"io"
	"strings"

	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/memory"
)

// An Input is one open file of a graph.
type Input struct {
	*text.Stream
	Comments []text.Comment // those above its data
	Parts    int            // of the whole graph
	Keys     []Key          // of the folders that it lies in
}

// A Key is a column that a partitioned table keeps in the names of its folders: year=2020.
type Key struct{ Name, Value string }

// RandomAccess returns the content of a binary input. Unless that is a plain
// file, it is read into memory from account.
func (in *Input) RandomAccess(account *memory.Account) (content io.ReaderAt, size int64, err error) {
	if in.File != nil {
		return in.File, in.Size, nil
	}
	data, err := in.ReadAll(account)
	return bytes.NewReader(data), int64(len(data)), err
}

// HeaderLine uses up the next line, and returns its first words and its number.
func (in *Input) HeaderLine() (words []string, line int, err error) {
	const mostWords = 8
	content, ok, err := in.Peek()
	for word := range strings.FieldsSeq(string(content)) {
		if words = append(words, word); len(words) == mostWords {
			break
		}
	}
	if line = in.Line(); ok {
		in.SkipTo(line + 1)
	}
	return words, line, err
}

// CountError reports that a file does not hold as many things as a line declares.
func (in *Input) CountError(line int, declared, found int64, things string) error {
	return in.Errorf(line, "%d %s are declared, but the file holds %d%s", declared, things, found, text.Pick(found < declared, "; it may be truncated", ""))
}
