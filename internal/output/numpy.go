package output

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"

	"github.com/volley/volley/internal/rows"
)

// scalar is the length of an array that has no dimension.
const scalar = -1

// An array is one NumPy array of at most one dimension.
type array struct {
	name, dtype string
	length      int64
	compress    bool
	fill        func(io.Writer) error
}

// writeArrays writes an .npz file: a zip archive of .npy files. The archive
// turns to 64-bit sizes by itself when it needs them.
func writeArrays(w io.Writer, arrays []array) error {
	archive := zip.NewWriter(w)
	deflater, err := flate.NewWriter(nil, flate.BestSpeed)
	if err != nil {
		return err
	}
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		deflater.Reset(w)
		return deflater, nil
	})
	for _, a := range arrays {
		// A fixed date, the first that zip can hold, keeps equal results equal.
		entry := &zip.FileHeader{Name: a.name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)}
		if a.compress {
			entry.Method = zip.Deflate
		}
		member, err := archive.CreateHeader(entry)
		if err != nil {
			return err
		}
		if _, err := member.Write(a.header()); err != nil {
			return err
		}
		if err := a.fill(member); err != nil {
			return err
		}
	}
	return archive.Close()
}

// header follows version 1.0 of the .npy format.
func (a array) header() []byte {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	shape := fmt.Sprintf("(%d,)", a.length)
	if a.length == scalar {
		shape = "()"
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", a.dtype, shape)
	unpadded := len(magic) + 2 + len(text) + 1
	text += strings.Repeat(" ", -unpadded&(alignment-1)) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...)
}

func constant(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// nameArray stores names as UTF-32 of one width, the only text that NumPy loads
// without pickle. It is mostly padding, so it is compressed.
func nameArray(name string, names rows.Names) array {
	var text, wide []byte
	width := 1
	for i := range names.Len() {
		text = names.Append(text[:0], uint32(i))
		width = max(width, utf8.RuneCount(text))
	}
	fill := func(w io.Writer) error {
		buffered, padding := bufio.NewWriter(w), make([]byte, 4*width)
		for i := range names.Len() {
			text, wide = names.Append(text[:0], uint32(i)), wide[:0]
			for _, r := range string(text) {
				wide = binary.LittleEndian.AppendUint32(wide, uint32(r))
			}
			wide = append(wide, padding[len(wide):]...)
			if _, err := buffered.Write(wide); err != nil {
				return err
			}
		}
		return buffered.Flush()
	}
	return array{name: name, dtype: fmt.Sprintf("<U%d", width), length: int64(names.Len()), compress: true, fill: fill}
}
