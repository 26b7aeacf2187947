package npy

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

const (
	magic     = "\x93NUMPY"
	maxHeader = 64 << 10
	maxItem   = 64 << 10 // the longest id, as UTF-32
)

// An Opener starts to read a file from its first byte, and gives its size.
type Opener func() (content io.Reader, size int64, err error)

// An Array is the header of an .npy file.
type Array struct {
	Name    string // for messages
	Shape   []int64
	Fortran bool
	// Fields has the one type of a plain array, or the named types of an array of records.
	Fields  []Field
	records bool

	open     Opener
	start    int64 // of the items
	itemSize int64
}

// A Field is a type of item, or a part of a record.
type Field struct {
	columnar.Column
	offset, size int64
	wide, big    bool // text is UTF-32; numbers have their high byte first
}

// The header is a Python dictionary.
var patterns = sync.OnceValue(func() (p struct{ shape, fortran, plain, field *regexp.Regexp }) {
	const dtype = `'([<>|=][a-zA-Z?]\d*)(?:\[\w+\])?'`
	p.shape = regexp.MustCompile(`'shape':\s*\(([\dL,\s]*)\)`)
	p.fortran = regexp.MustCompile(`'fortran_order':\s*(True|False)`)
	p.plain = regexp.MustCompile(`'descr':\s*` + dtype)
	p.field = regexp.MustCompile(`^\(\s*'([^']*)',\s*` + dtype + `\s*\),?\s*`)
	return p
})

// Open reads the header of an array, and checks that its items are all there.
func Open(name string, open Opener) (*Array, error) {
	content, size, err := open()
	if err != nil {
		return nil, err
	}
	a := &Array{Name: name, open: open}
	header, err := a.readHeader(content)
	if err != nil {
		return nil, err
	}
	if err := a.parse(header); err != nil {
		return nil, err
	}
	// As floats, sizes cannot overflow.
	need := float64(a.itemSize)
	for _, length := range a.Shape {
		need *= float64(length)
	}
	if have := float64(size - a.start); need != have {
		return nil, fault.Inputf("%s declares %.0f bytes of items, but holds %.0f; %s", name, need, have, text.Pick(need > have, "it may be truncated", "save one array to a file"))
	}
	return a, nil
}

func (a *Array) readHeader(content io.Reader) (string, error) {
	start := make([]byte, len(magic)+6)
	if _, err := io.ReadFull(content, start); err != nil || string(start[:len(magic)]) != magic {
		return "", fault.Inputf("%s is not a NumPy array", a.Name)
	}
	length, header := int64(binary.LittleEndian.Uint32(start[8:])), []byte(nil)
	if a.start = 12 + length; start[6] == 1 { // the first version gives its length in two bytes
		length, header = length&0xffff, start[10:]
		a.start = 10 + length
	}
	if length > maxHeader {
		return "", fault.Inputf("%s declares a header of %d bytes, over the limit of %d", a.Name, length, maxHeader)
	}
	rest := make([]byte, max(length-int64(len(header)), 0))
	_, err := io.ReadFull(content, rest)
	return string(header) + string(rest), a.readError(err)
}

func (a *Array) readError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fault.Inputf("%s is truncated: its data ends early", a.Name)
	}
	return err
}

func (a *Array) parse(header string) error {
	p := patterns()
	malformed := fault.Inputf("%s has a header that Volley cannot read: %s", a.Name, text.Quote(header))
	shape, fortran := p.shape.FindStringSubmatch(header), p.fortran.FindStringSubmatch(header)
	if shape == nil || fortran == nil {
		return malformed
	}
	a.Fortran = fortran[1] == "True"
	for word := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		length, err := strconv.ParseInt(word, 10, 56)
		if a.Shape = append(a.Shape, length); err != nil {
			return malformed
		}
	}
	if plain := p.plain.FindStringSubmatch(header); plain != nil {
		return a.addField("", plain[1])
	}
	_, list, _ := strings.Cut(header, "[")
	for a.records = true; !strings.HasPrefix(list, "]") || a.Fields == nil; {
		field := p.field.FindStringSubmatch(list)
		if field == nil {
			return malformed
		}
		if err := a.addField(field[1], field[2]); err != nil {
			return err
		}
		list = list[len(field[0]):]
	}
	return nil
}

func (a *Array) addField(name, dtype string) error {
	if dtype[1] == 'O' {
		return fault.Inputf("%s holds pickled Python objects, which Volley does not read; save numbers or text, as astype(str) gives", a.Name)
	}
	size, _ := strconv.ParseInt(dtype[2:], 10, 32) // 0 if there is none, and huge if it overflows
	f := Field{Column: columnar.Column{Name: name}, offset: a.itemSize, size: size, big: dtype[0] == '>', wide: dtype[1] == 'U'}
	if f.wide {
		f.size *= 4
	}
	if f.size == 0 || f.size > maxItem {
		return fault.Inputf("%s has items of %d bytes; the limits are 1 and %d", a.Name, f.size, maxItem)
	}
	switch whole := slices.Contains([]int64{1, 2, 4, 8}, size); {
	case dtype[1] == 'U' || dtype[1] == 'S':
		f.Kind = columnar.Text
	case dtype[1] == 'i' && whole:
		f.Kind = columnar.Signed
	case dtype[1] == 'u' && whole:
		f.Kind = columnar.Unsigned
	default:
		f.Kind = map[string]columnar.Kind{"b1": columnar.Bool, "f2": columnar.Float16, "f4": columnar.Float32, "f8": columnar.Float64}[dtype[1:]]
	}
	a.Fields, a.itemSize = append(a.Fields, f), a.itemSize+f.size
	return nil
}

// Len returns the number of items.
func (a *Array) Len() int64 {
	count := int64(1)
	for _, length := range a.Shape {
		count *= length
	}
	return count
}

// Kind returns the type of a plain array's items.
func (a *Array) Kind() columnar.Kind {
	if a.records {
		return columnar.Other
	}
	return a.Fields[0].Kind
}

// A Cursor steps through one field of some items.
type Cursor struct {
	Field
	array     *Array
	source    *bufio.Reader
	skip, gap int64 // the bytes before the next value, and between two
	text      []byte
}

// Items returns a cursor over all items of a plain array, as they are stored.
func (a *Array) Items() (*Cursor, error) { return a.cursor(a.Fields[0], 0, 1) }

// cursor starts at the item first, and goes on so many items at a time.
func (a *Array) cursor(f Field, first, step int64) (*Cursor, error) {
	content, _, err := a.open()
	if err != nil {
		return nil, err
	}
	return &Cursor{Field: f, array: a, source: bufio.NewReaderSize(content, maxItem), skip: a.start + first*a.itemSize + f.offset, gap: step*a.itemSize - f.size}, nil
}

// Next reads the next value.
func (c *Cursor) Next(v *columnar.Value) error {
	for ; c.skip > 0; c.skip -= min(c.skip, math.MaxInt32) {
		if _, err := c.source.Discard(int(min(c.skip, math.MaxInt32))); err != nil {
			return c.array.readError(err)
		}
	}
	data, err := c.source.Peek(int(c.size))
	if c.skip = c.size + c.gap; err != nil {
		return c.array.readError(err)
	}
	switch {
	case c.wide:
		for c.text = c.text[:0]; len(data) > 0 && c.word(data[:4]) != 0; data = data[4:] {
			c.text = utf8.AppendRune(c.text, rune(c.word(data[:4])))
		}
		v.Bytes = c.text
	case c.Kind == columnar.Text:
		for v.Bytes = data; len(v.Bytes) > 0 && v.Bytes[len(v.Bytes)-1] == 0; {
			v.Bytes = v.Bytes[:len(v.Bytes)-1]
		}
	case c.Kind == columnar.Signed:
		spare := 64 - 8*c.size
		v.Bits = uint64(int64(c.word(data)) << spare >> spare)
	default:
		v.Bits = c.word(data)
	}
	return nil
}

func (c *Cursor) word(data []byte) uint64 {
	var word [8]byte
	if c.big {
		copy(word[8-len(data):], data)
		return binary.BigEndian.Uint64(word[:])
	}
	copy(word[:], data)
	return binary.LittleEndian.Uint64(word[:])
}

// Finish reads to the end of the array, where an archive checks its checksum.
func (c *Cursor) Finish() error {
	_, err := c.source.WriteTo(io.Discard)
	return err
}
