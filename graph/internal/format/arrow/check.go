package arrow

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

const (
	maxMetadata = 64 << 20
	maxDepth    = 32 // of nested columns
	// What the library makes of a field, a key or a buffer, by a generous estimate.
	bytesPerItem = 512
)

// The places of what is checked, among the fields of the tables in Arrow's
// Message.fbs, Schema.fbs and File.fbs.
const (
	messageKind, messageHeader, messageBody, messageNotes = 1, 2, 3, 4
	schemaFields, schemaNotes                             = 1, 2
	fieldName, fieldKind, fieldType                       = 0, 2, 3
	fieldDictionary, fieldChildren, fieldNotes            = 4, 5, 6
	noteKey, noteValue                                    = 0, 1
	unionIDs, timestampZone                               = 1, 1
	dictionaryID, dictionaryBatch                         = 0, 1
	batchBuffers, batchCompression, batchVariadic         = 2, 3, 4
	compressionCodec, codecZstd                           = 0, 1
	footerSchema, footerDictionaries, footerBatches       = 1, 2, 3

	kindSchema, kindDictionary, kindBatch = 1, 2, 3
	kindTimestamp, kindUnion              = 10, 14
	kindBinaryView, kindStringView        = 23, 24
)

var errNoFooter = unsoundf("it has no footer, so it is truncated or something else")

// A checker makes sure that metadata holds all that it declares, and charges
// what decoding it will take.
type checker struct {
	account *memory.Account
	// Tables may be shared, so what is found in some metadata is held to its size.
	items, text, size int
	lasting, charged  int64 // for the schema, and in all
	zstd              bool  // some batch is compressed so

	// The columns of string views in a record batch, and in each dictionary.
	views           int
	dictionaryViews map[int64]int
}

// A table is a FlatBuffers table. Reading one panics if the metadata is malformed.
type table struct{ flatbuffers.Table }

func (t table) at(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(flatbuffers.VOffsetT(4 + 2*field)))
}

func (t table) follow(place flatbuffers.UOffsetT) table {
	return table{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(place)}}
}

func (t table) child(field int) table {
	if t.at(field) == 0 {
		panic("a table is missing")
	}
	return t.follow(t.Pos + t.at(field))
}

func (t table) byte(field int) byte { return t.GetByteSlot(flatbuffers.VOffsetT(4+2*field), 0) }

func (t table) integer(field int) int64 { return t.GetInt64Slot(flatbuffers.VOffsetT(4+2*field), 0) }

// vector returns the bytes of a list whose items have this size, and where they start.
func (t table) vector(field, itemSize int) (data []byte, start flatbuffers.UOffsetT) {
	if t.at(field) == 0 {
		return nil, 0
	}
	start = t.Vector(t.at(field))
	return t.Bytes[start:][:t.VectorLen(t.at(field))*itemSize], start
}

func (c *checker) each(t table, field int, visit func(table)) {
	offsets, start := t.vector(field, 4)
	for i := 0; i < len(offsets); i += 4 {
		if c.items++; c.items > c.size || c.text > 16*c.size {
			panic("it lists more than it holds")
		}
		visit(t.follow(start + flatbuffers.UOffsetT(i)))
	}
}

func (c *checker) texts(t table, fields ...int) {
	for _, field := range fields {
		data, _ := t.vector(field, 1)
		c.text += len(data)
	}
}

func (c *checker) notes(t table, field int) {
	c.each(t, field, func(note table) { c.texts(note, noteKey, noteValue) })
}

func (c *checker) schema(t table) {
	c.notes(t, schemaNotes)
	views := 0
	c.each(t, schemaFields, func(field table) { views += c.field(field, 1) })
	c.views, c.lasting = max(c.views, views), c.found()
}

// field returns how many columns of string views it adds to a batch.
func (c *checker) field(t table, depth int) (views int) {
	if depth > maxDepth {
		panic(fmt.Sprintf("its columns are nested over the limit of %d deep", maxDepth))
	}
	switch c.texts(t, fieldName); t.byte(fieldKind) {
	case kindTimestamp:
		c.texts(t.child(fieldType), timestampZone)
	case kindUnion:
		c.texts(t.child(fieldType), unionIDs)
	case kindBinaryView, kindStringView:
		views++
	}
	c.notes(t, fieldNotes)
	c.each(t, fieldChildren, func(child table) { views += c.field(child, depth+1) })
	if t.at(fieldDictionary) == 0 {
		return views
	}
	id := t.child(fieldDictionary).integer(dictionaryID)
	c.dictionaryViews[id] = max(c.dictionaryViews[id], views)
	return 0
}

// batch checks a batch with so many columns of string views, each of which counts its own buffers.
func (c *checker) batch(t table, views int) {
	c.zstd = c.zstd || t.at(batchCompression) != 0 && t.child(batchCompression).byte(compressionCodec) == codecZstd
	buffers, _ := t.vector(batchBuffers, 16)
	counts, _ := t.vector(batchVariadic, 8)
	if c.items += len(buffers) / 16; counts != nil && len(counts) < 8*views {
		panic("a column does not count its buffers")
	}
	for ; len(counts) > 0; counts = counts[8:] {
		if binary.LittleEndian.Uint64(counts) > uint64(len(buffers)/16) {
			panic("a column has more buffers than its batch")
		}
	}
}

func (c *checker) found() int64 { return int64(c.items)*bytesPerItem + 2*int64(c.text+c.size) }

// read reads metadata of this length, and has its root visited.
func (c *checker) read(source io.Reader, length uint32, visit func(root table)) ([]byte, error) {
	if length > maxMetadata {
		return nil, unsoundf("it declares %s of metadata, over the limit of %s", memory.Format(int64(length)), memory.Format(maxMetadata))
	}
	c.items, c.text, c.size = 0, 0, int(length)
	if err := c.charge(); err != nil {
		return nil, err
	}
	data := make([]byte, length)
	if _, err := io.ReadFull(source, data); err != nil {
		return nil, cutShort(err)
	}
	err := parallel.Guard(func() error {
		visit(table{flatbuffers.Table{Bytes: data}}.follow(0))
		return nil
	})
	if err != nil {
		return nil, unsoundf("its metadata is malformed: %w", err)
	}
	return data, c.charge()
}

func (c *checker) charge() error {
	more := max(c.lasting+c.found()-c.charged, 0)
	c.charged += more
	return c.account.Charge(memory.Graph, more)
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// message reads a message up to its body, and returns that part, which is only a length of 0 at the end of a stream.
func (c *checker) message(source io.Reader) (head []byte, body int64, err error) {
	head = make([]byte, 4)
	if _, err = io.ReadFull(source, head); err == nil && string(head) == streamMagic { // which old writers left out
		_, err = io.ReadFull(source, head)
		err = cutShort(err)
	}
	length := binary.LittleEndian.Uint32(head)
	if err != nil || length == 0 {
		return head, 0, err
	}
	data, err := c.read(source, length, func(message table) {
		body = message.integer(messageBody)
		switch c.notes(message, messageNotes); message.byte(messageKind) {
		case kindSchema:
			c.schema(message.child(messageHeader))
		case kindDictionary:
			dictionary := message.child(messageHeader)
			c.batch(dictionary.child(dictionaryBatch), c.dictionaryViews[dictionary.integer(dictionaryID)])
		case kindBatch:
			c.batch(message.child(messageHeader), c.views)
		default:
			panic("a message is no part of a table")
		}
	})
	return append(head, data...), body, err
}

// file checks the footer of a file, and every message that it lists.
func (c *checker) file(content io.ReaderAt, size int64) error {
	var tail [4 + len(fileMagic)]byte
	end := size - int64(len(tail))
	_, err := content.ReadAt(tail[:], end)
	length := binary.LittleEndian.Uint32(tail[:])
	if err != nil || string(tail[4:]) != fileMagic || int64(length) > end {
		return errNoFooter
	}
	const blockSize = 24
	var dictionaries, batches []byte
	_, err = c.read(io.NewSectionReader(content, end-int64(length), int64(length)), length, func(footer table) {
		c.schema(footer.child(footerSchema))
		dictionaries, _ = footer.vector(footerDictionaries, blockSize)
		batches, _ = footer.vector(footerBatches, blockSize)
	})
	var listed int64
	for kind, blocks := range [][]byte{dictionaries, batches} {
		for ; len(blocks) > 0 && err == nil; blocks = blocks[blockSize:] {
			start, metadata := int64(binary.LittleEndian.Uint64(blocks)), int64(binary.LittleEndian.Uint32(blocks[8:]))
			if listed += metadata + max(int64(binary.LittleEndian.Uint64(blocks[16:]))%maxBatch, 0); listed > size {
				return unsoundf("its footer lists more than the file holds")
			}
			err = c.block(io.NewSectionReader(content, start, metadata), kind == 0)
		}
	}
	return err
}

// block checks a message that a footer lists. The library takes one that is listed as a dictionary for one.
func (c *checker) block(source io.Reader, dictionary bool) error {
	head, _, err := c.message(source)
	if err != nil {
		return cutShort(err)
	}
	if len(head) == 4 || dictionary && (table{flatbuffers.Table{Bytes: head[4:]}}).follow(0).byte(messageKind) != kindDictionary {
		return unsoundf("its footer does not match its messages")
	}
	return nil
}

// A checkedStream passes on a stream, each message once it is checked.
type checkedStream struct {
	*checker
	source   *bufio.Reader
	unmarked func() // called if the stream just stops between two messages

	head []byte
	body int64
}

func (s *checkedStream) Read(data []byte) (n int, err error) {
	if len(s.head) == 0 && s.body <= 0 {
		if s.head, s.body, err = s.message(s.source); errors.Is(err, io.EOF) {
			s.unmarked()
		}
		if err != nil {
			s.head = nil
			return 0, err
		}
	}
	if n = copy(data, s.head); n > 0 {
		s.head = s.head[n:]
		return n, nil
	}
	n, err = s.source.Read(data[:min(int64(len(data)), s.body)])
	s.body -= int64(n)
	return n, err
}
