package checkpoint

// A journal is a header and then records, all little-endian:
//
//	header: magic[8] version:u32 columns:u32 sha256(identity)[32] checksum:u32
//	record: kind:u8 length:u32 payload[length] checksum:u32
//
// Each checksum is the CRC-32C of the whole file before it, other checksums
// left out. So a record counts only behind the very records it was written
// behind, whatever a crash left of older ones.

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/volley/volley/internal/fault"
)

const (
	magic         = "VOLLEYCP"
	formatVersion = 1

	recordHeadSize = 5
	checksumSize   = 4
	maxPayload     = 16 << 20
	bufferSize     = 256 << 10
)

type recordKind byte

const (
	rowsRecord  recordKind = 'R'
	markRecord  recordKind = 'M'
	stateRecord recordKind = 'S' // only in the files of a [Folder]
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian

	errTorn = errors.New("a record is incomplete or damaged")
)

// A position lies between records.
type position struct {
	offset   int64
	checksum uint32
}

type header []byte

func newHeader(identity []byte, columns int) header {
	digest := sha256.Sum256(identity)
	h := le.AppendUint32([]byte(magic), formatVersion)
	h = append(le.AppendUint32(h, uint32(columns)), digest[:]...)
	return le.AppendUint32(h, crc32.Checksum(h, castagnoli))
}

func (h header) end() position {
	return position{int64(len(h)), le.Uint32(h[len(h)-checksumSize:])}
}

// isTorn reports whether a file that starts with found lost its header in a
// crash, which leaves too few bytes, or zeros.
func (h header) isTorn(found []byte) bool {
	if len(bytes.Trim(found, "\x00")) == 0 {
		return true
	}
	return len(found) < len(h) && bytes.HasPrefix(h, found[:min(len(found), len(magic)+4)])
}

// check explains why found is not h.
func (h header) check(found header, path string) error {
	const advice = "give --checkpoint another folder, or delete this one to start afresh"
	switch {
	case bytes.Equal(h, found):
		return nil
	case len(found) < len(magic)+4 || !bytes.HasPrefix(found, []byte(magic)):
		return fault.Inputf("%s is not a Volley checkpoint; give --checkpoint another folder", path)
	case le.Uint32(found[len(magic):]) != formatVersion:
		return fault.Inputf("the checkpoint %s has format %d, and this version of Volley reads format %d; %s",
			path, le.Uint32(found[len(magic):]), formatVersion, advice)
	case found.end().checksum != crc32.Checksum(found[:len(found)-checksumSize], castagnoli):
		return fault.Inputf("the checkpoint %s is damaged; %s", path, advice)
	default:
		return fault.Inputf("the checkpoint %s is of another graph or other settings; %s", path, advice)
	}
}

// appendRecord appends the record that follows at, and returns where it ends.
func appendRecord(b []byte, at position, kind recordKind, appendPayload func([]byte) []byte) ([]byte, position) {
	start := len(b)
	b = appendPayload(append(b, byte(kind), 0, 0, 0, 0))
	le.PutUint32(b[start+1:], uint32(len(b)-start-recordHeadSize))
	checksum := crc32.Update(at.checksum, castagnoli, b[start:])
	b = le.AppendUint32(b, checksum)
	return b, position{at.offset + int64(len(b)-start), checksum}
}

type recordReader struct {
	input  *bufio.Reader
	at     position
	record []byte
}

func newRecordReader(file io.ReaderAt, at position) *recordReader {
	rest := io.NewSectionReader(file, at.offset, math.MaxInt64-at.offset)
	return &recordReader{input: bufio.NewReaderSize(rest, bufferSize), at: at}
}

// next returns a record, valid until the next call, or errTorn where the whole
// records end.
func (r *recordReader) next() (recordKind, []byte, error) {
	head, err := r.input.Peek(recordHeadSize)
	if err != nil {
		return 0, nil, tornAtEOF(err)
	}
	length := le.Uint32(head[1:])
	if length > maxPayload {
		return 0, nil, errTorn
	}
	body := recordHeadSize + int(length)
	r.record = slices.Grow(r.record[:0], body+checksumSize)[:body+checksumSize]
	if _, err := io.ReadFull(r.input, r.record); err != nil {
		return 0, nil, tornAtEOF(err)
	}
	checksum := crc32.Update(r.at.checksum, castagnoli, r.record[:body])
	if checksum != le.Uint32(r.record[body:]) {
		return 0, nil, errTorn
	}
	r.at = position{r.at.offset + int64(len(r.record)), checksum}
	return recordKind(r.record[0]), r.record[recordHeadSize:body], nil
}

func tornAtEOF(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTorn
	}
	return err
}
