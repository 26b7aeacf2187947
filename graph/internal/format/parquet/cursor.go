package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	spec "github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// maxDecimal is the most bytes of a decimal; 76 digits take 32.
const maxDecimal = 512

var errValues = errors.New("a page does not hold the values that it declares")

// A cursor steps through the pages of one column chunk.
type cursor struct {
	file     *file
	leaf     *leaf
	inflater *inflater
	data     []byte // room for a data page

	chunk      *chunk
	at         int64 // of the next page
	dictionary dictionary

	left    int  // values of the current page, nulls included
	present runs // for each, 0 if it is null
	values  decoder
}

func newCursor(f *file, l *leaf, sizes pageSizes, shared *inflater) (*cursor, error) {
	room, err := memory.AllocDirty[byte](shared.account, memory.Graph, sizes.data+sizes.dictionary)
	if err != nil {
		return nil, err
	}
	c := &cursor{file: f, leaf: l, inflater: shared, data: room[:sizes.data:sizes.data], dictionary: dictionary{room: room[sizes.data:]}}
	if l.stored == spec.ByteArray {
		if c.dictionary.starts, err = memory.AllocDirty[uint32](shared.account, memory.Graph, sizes.entries); err != nil {
			return nil, err
		}
	}
	return c, shared.reserve(sizes.stored)
}

func (c *cursor) start(chunk *chunk) {
	c.chunk, c.at, c.left, c.dictionary.count = chunk, chunk.start(), 0, 0
}

func (c *cursor) Next(v *columnar.Value) error {
	if c.left == 0 {
		if err := c.fill(); errors.Is(err, io.EOF) {
			return c.file.damaged(errors.New("a column has fewer values than its row group has rows"))
		} else if err != nil {
			return err
		}
	}
	if c.left--; c.leaf.optional {
		level, ok := c.present.next()
		if v.Null = level == 0; !ok {
			return c.file.damaged(errValues)
		} else if v.Null {
			return nil
		}
	}
	if !c.values.decode(v) || c.leaf.Kind == columnar.Decimal && len(v.Bytes) > maxDecimal {
		return c.file.damaged(errValues)
	}
	switch {
	case c.leaf.stored == spec.Int32 && c.leaf.Kind == columnar.Unsigned:
		v.Bits = uint64(uint32(v.Bits))
	case c.leaf.stored == spec.Int32:
		v.Bits = uint64(int32(v.Bits))
	case c.leaf.Kind == columnar.Float16:
		v.Bits = uint64(binary.LittleEndian.Uint16(v.Bytes))
	}
	return nil
}

// fill reads on until a page has values left. At the end of the chunk it returns io.EOF.
func (c *cursor) fill() error {
	for c.left == 0 {
		if c.at >= c.chunk.start()+c.chunk.Size {
			return io.EOF
		}
		p, err := c.file.pageAt(c.at)
		if err != nil {
			return err
		}
		switch c.at = p.end(); p.Type {
		case spec.DictionaryPage:
			err = c.readDictionary(p)
		case spec.DataPage, spec.DataPageV2:
			err = c.readData(p)
		}
		if errors.Is(err, memory.ErrLimit) || errors.Is(err, fault.ErrInput) {
			return err
		} else if err != nil {
			return c.file.damaged(fmt.Errorf("in column %s, %v", c.leaf.Name, err)) //nolint:errorlint // an EOF here is not the end of the chunk
		}
	}
	return nil
}

// load returns the content of a page, in room. So many bytes at its start are never compressed.
func (c *cursor) load(p *page, room []byte, plain int) ([]byte, error) {
	size, full := int(p.CompressedPageSize), int(p.UncompressedPageSize)
	compressed := c.chunk.Codec != spec.Uncompressed && plain < size
	stored := room
	if compressed {
		stored = c.inflater.stored
	}
	if size > len(stored) || full > len(room) || compressed && plain > full {
		return nil, errors.New("the sizes of a page disagree")
	}
	stored = stored[:size]
	if n, err := c.file.content.ReadAt(stored, p.at); n < size {
		return nil, err
	}
	if p.CRC != 0 && crc32.ChecksumIEEE(stored) != uint32(p.CRC) {
		return nil, errors.New("a page fails its checksum")
	}
	if !compressed {
		return stored, nil
	}
	copy(room, stored[:plain])
	n, err := c.inflater.inflate(c.chunk.Codec, room[plain:full:full], stored[plain:])
	if errors.Is(err, errCodec) {
		err = fault.Inputf("%s is compressed with %s, which Volley does not read; save it with snappy or zstd", c.file.name, c.chunk.Codec)
	}
	if err != nil {
		return nil, err
	}
	return room[:plain+n], nil
}

func (c *cursor) readDictionary(p *page) error {
	data, err := c.load(p, c.dictionary.room, 0)
	if err == nil && !c.dictionary.set(c.leaf, data, p.values()) {
		return errValues
	}
	return err
}

func (c *cursor) readData(p *page) (err error) {
	var levels, data []byte
	encoding := p.DataPageHeader.V.Encoding
	if p.Type == spec.DataPageV2 {
		encoding = p.DataPageHeaderV2.V.Encoding
		levels, data, err = c.loadV2(p)
	} else {
		levels, data, err = c.loadV1(p)
	}
	if err != nil {
		return err
	}
	if c.values = newDecoder(encoding, c.leaf, data, &c.dictionary); c.values == nil {
		return fmt.Errorf("values cannot have the encoding %s", encoding)
	}
	c.left, c.present = p.values(), runs{data: levels, width: 1}
	return nil
}

func (c *cursor) loadV1(p *page) (levels, data []byte, err error) {
	if data, err = c.load(p, c.data, 0); err != nil || !c.leaf.optional {
		return nil, data, err
	}
	if encoding := p.DataPageHeader.V.DefinitionLevelEncoding; encoding != spec.RLE {
		return nil, nil, fmt.Errorf("nulls are marked in the obsolete encoding %s", encoding)
	}
	levels, data, _ = cutCounted(data) // levels that are missing are noticed as they are read
	return levels, data, nil
}

func (c *cursor) loadV2(p *page) (levels, data []byte, err error) {
	header := &p.DataPageHeaderV2.V
	start := int(header.RepetitionLevelsByteLength)
	end := start + int(header.DefinitionLevelsByteLength)
	if start < 0 || end < start || end > int(p.CompressedPageSize) {
		return nil, nil, errValues
	}
	plain := end
	if header.IsCompressed.Valid && !header.IsCompressed.V {
		plain = int(p.CompressedPageSize)
	}
	if data, err = c.load(p, c.data, plain); err != nil {
		return nil, nil, err
	}
	return data[start:end], data[end:], nil
}
