package parquet

import "encoding/binary"

// The types of Thrift's compact protocol that Parquet uses.
const (
	thriftStop = iota
	thriftTrue
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	_ // a map
	thriftStruct
)

const maxThriftDepth = 32

// measureStruct returns the length of the Thrift struct that data starts with,
// and how many values it holds. It fails unless all that the struct declares is there.
func measureStruct(data []byte) (length int, items int64, ok bool) {
	w := walker{rest: data}
	ok = w.value(thriftStruct, 0)
	return len(data) - len(w.rest), w.items, ok
}

type walker struct {
	rest  []byte
	items int64
}

func (w *walker) skip(count uint64) bool {
	if count > uint64(len(w.rest)) {
		return false
	}
	w.rest = w.rest[count:]
	return true
}

func (w *walker) varint() (uint64, bool) {
	value, length := binary.Uvarint(w.rest)
	return value, length > 0 && w.skip(uint64(length))
}

// tag reads a byte that holds a number above a type.
func (w *walker) tag() (number uint64, kind byte, ok bool) {
	if len(w.rest) == 0 {
		return 0, 0, false
	}
	tag := w.rest[0]
	return uint64(tag >> 4), tag & 15, w.skip(1)
}

func (w *walker) value(kind byte, depth int) bool {
	w.items++
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		return w.skip(1)
	case thriftInt16, thriftInt32, thriftInt64:
		_, ok := w.varint()
		return ok
	case thriftDouble:
		return w.skip(8)
	case thriftBinary:
		length, ok := w.varint()
		return ok && w.skip(length)
	case thriftList, thriftSet:
		return depth < maxThriftDepth && w.list(depth+1)
	case thriftStruct:
		return depth < maxThriftDepth && w.fields(depth+1)
	}
	return false
}

func (w *walker) list(depth int) bool {
	count, kind, ok := w.tag()
	if ok && count == 15 {
		count, ok = w.varint()
	}
	for ; ok && count > 0; count-- {
		ok = w.value(kind, depth)
	}
	return ok
}

func (w *walker) fields(depth int) bool {
	for {
		step, kind, ok := w.tag()
		if !ok || kind == thriftStop {
			return ok && step == 0
		}
		if step == 0 {
			_, ok = w.varint() // the field's number in full
		}
		// A field that is true or false has no further byte.
		if !ok || kind != thriftTrue && kind != thriftFalse && !w.value(kind, depth) {
			return false
		}
	}
}
