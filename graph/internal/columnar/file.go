// Package columnar reads the flat columns of a Parquet file.
//
// The Parquet library allocates whatever sizes a file declares, and panics on
// some damage. So sizes are checked and charged here first, and panics become errors.
package columnar

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// Limits on what a file may declare.
const (
	maxFooter     = 64 << 20
	maxPage       = 256 << 20
	maxPageValues = 64 << 20
	maxPageHeader = 64 << 10
)

const (
	magic = "PAR1"
	// What the library's Go values take, by a generous estimate.
	bytesPerFooterItem = 64
	bytesPerValue      = 10
)

// A File is an open Parquet file.
type File struct {
	// Names lists the top-level columns; Numeric says which hold numbers.
	Names   []string
	Numeric []bool

	name    string
	content io.ReaderAt
	account *memory.Account
	file    *parquet.File
	wanted  []*column // by place; nil if not read
}

// Open reads a file's footer. The memory that reading takes is charged to account.
func Open(name string, content io.ReaderAt, size int64, account *memory.Account) (f *File, err error) {
	f = &File{name: name, content: content, account: account}
	defer f.recoverInto(&err)
	if err := f.checkFooter(size); err != nil {
		return nil, err
	}
	if f.file, err = parquet.OpenFile(content, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
		return nil, f.damaged(err)
	}
	for _, c := range f.file.Root().Columns() {
		described := describe(c)
		f.Names = append(f.Names, c.Name())
		f.Numeric = append(f.Numeric, described.numeric())
	}
	return f, nil
}

func (f *File) damaged(cause error) error {
	return fault.Inputf("%s is not a sound Parquet file: %w", f.name, cause)
}

func (f *File) recoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = f.damaged(fmt.Errorf("%v", cause))
	}
}

func (f *File) checkFooter(size int64) error {
	var tail [8]byte
	if _, err := f.content.ReadAt(tail[:], size-8); err != nil || string(tail[4:]) != magic {
		return f.damaged(errors.New("it has no footer, so it is truncated, encrypted or something else"))
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if length > maxFooter || length > size-8 {
		return f.damaged(fmt.Errorf("it declares a footer of %s; the limit is its own size or %s", memory.Format(length), memory.Format(maxFooter)))
	}
	footer, err := memory.AllocDirty[byte](f.account, memory.Graph, int(length))
	if err != nil {
		return err
	}
	defer memory.Free(f.account, footer)
	if _, err := f.content.ReadAt(footer, size-8-length); err != nil {
		return f.damaged(err)
	}
	_, items, ok := measureStruct(footer)
	if !ok {
		return f.damaged(errors.New("its footer is malformed"))
	}
	return f.account.Charge(memory.Graph, 2*length+items*bytesPerFooterItem)
}

// Groups returns the number of row groups.
func (f *File) Groups() int { return len(f.file.RowGroups()) }

// Prepare chooses the columns that Each reads. It returns how many of so many
// workers have the memory to read at once.
func (f *File) Prepare(columns []int, workers int) (_ int, err error) {
	defer f.recoverInto(&err)
	var need int64
	f.wanted = make([]*column, len(f.Names))
	for i, place := range columns {
		c := describe(f.file.Root().Columns()[place])
		if c.kind == otherKind && i > 2 { // it can only have said something about the direction
			continue
		} else if c.kind == otherKind {
			return 0, fault.Inputf("column %s of %s holds neither text nor plain numbers; --columns picks others", c.name, f.name)
		}
		var most int64
		for _, group := range f.file.Metadata().RowGroups {
			size, err := f.measurePages(&group.Columns[c.index].MetaData)
			if err != nil {
				return 0, err
			}
			most = max(most, size)
		}
		f.wanted[place], need = c, need+most
	}
	workers = int(max(min(int64(workers), int64(f.Groups()), f.account.Room()/2/(need+1)), 1))
	return workers, f.account.Charge(memory.Graph, need*int64(workers))
}

// measurePages returns the memory that reading a column chunk takes.
func (f *File) measurePages(chunk *format.ColumnMetaData) (int64, error) {
	at := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		at = chunk.DictionaryPageOffset
	}
	var dictionary, page int64
	for end := at + chunk.TotalCompressedSize; at < end; {
		header, length, err := f.pageHeader(at)
		if err != nil {
			return 0, f.damaged(err)
		}
		stored, full := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
		values := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues, header.DictionaryPageHeader.V.NumValues))
		if min(stored, full) < 0 || max(stored, full) > maxPage || values > maxPageValues {
			return 0, fault.Inputf("%s declares a Parquet page of %d bytes and %d values; the limits are %s and %d", f.name, max(stored, full), values, memory.Format(maxPage), maxPageValues)
		}
		// The library keeps one page while it reads the next.
		if size := 2 * (stored + full + values*bytesPerValue); header.Type == format.DictionaryPage {
			dictionary = max(dictionary, size)
		} else {
			page = max(page, size)
		}
		at += int64(length) + stored
	}
	return dictionary + page, nil
}

func (f *File) pageHeader(at int64) (header format.PageHeader, length int, err error) {
	for _, size := range []int{256, maxPageHeader} {
		data := make([]byte, size)
		n, err := f.content.ReadAt(data, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return header, 0, err
		}
		if length, _, ok := measureStruct(data[:n]); ok {
			err = thrift.Unmarshal(new(thrift.CompactProtocol), data[:length], &header)
			return header, length, err
		}
	}
	return header, 0, errors.New("the header of a page is malformed")
}
