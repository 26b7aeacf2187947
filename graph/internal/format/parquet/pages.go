package parquet

import (
	"cmp"
	"context"
	"errors"
	"io"

	spec "github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// Limits on what a page may declare.
const (
	maxPage       = 256 << 20
	maxPageValues = 64 << 20
	maxPageHeader = 64 << 10
)

// A page is the header of a page, and where its content lies.
type page struct {
	spec.PageHeader
	at int64
}

func (p *page) end() int64 { return p.at + int64(p.CompressedPageSize) }

func (p *page) values() int {
	switch p.Type {
	case spec.DataPage:
		return int(p.DataPageHeader.V.NumValues)
	case spec.DataPageV2:
		return int(p.DataPageHeaderV2.V.NumValues)
	}
	return int(p.DictionaryPageHeader.V.NumValues)
}

// pageAt reads the header of a page, and holds it to the limits.
func (f *file) pageAt(at int64) (*page, error) {
	for _, size := range []int{256, maxPageHeader} {
		data := make([]byte, size)
		n, err := f.content.ReadAt(data, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, f.damaged(err)
		}
		length, _, ok := measureStruct(data[:n])
		if !ok {
			continue
		}
		p := &page{at: at + int64(length)}
		if err := unmarshal(data[:length], &p.PageHeader); err != nil {
			return nil, f.damaged(err)
		}
		stored, full := p.CompressedPageSize, p.UncompressedPageSize
		if min(int(stored), int(full), p.values()) < 0 || max(stored, full) > maxPage || p.values() > maxPageValues {
			return nil, fault.Inputf("%s declares a Parquet page of %d bytes and %d values; the limits are %s and %d", f.name, max(stored, full), p.values(), memory.Format(maxPage), maxPageValues)
		}
		if p.end() > f.size {
			return nil, f.damaged(errors.New("a page runs past its end"))
		}
		return p, nil
	}
	return nil, f.damaged(errors.New("the header of a page is malformed"))
}

// pageSizes are the largest that the pages of a column declare.
type pageSizes struct {
	stored, data, dictionary int // in bytes
	entries                  int // of a dictionary
}

// measure returns the sizes of some columns, and about how much memory reading them takes.
func (f *file) measure(ctx context.Context, columns []int) (sizes []pageSizes, need int64, err error) {
	sizes = make([]pageSizes, len(columns))
	for i, column := range columns {
		s := &sizes[i]
		for _, g := range f.groups {
			if err := cmp.Or(ctx.Err(), f.measureChunk(&g.Chunks[f.leaves[column].chunk].Meta, s)); err != nil {
				return nil, 0, err
			}
		}
		need += int64(s.stored) + 2*int64(s.data+s.dictionary) + 4*int64(s.entries)
	}
	return sizes, need, nil
}

func (f *file) measureChunk(c *chunk, sizes *pageSizes) error {
	for at := c.start(); at < c.start()+c.Size; {
		p, err := f.pageAt(at)
		if err != nil {
			return err
		}
		stored, full := int(p.CompressedPageSize), int(max(p.CompressedPageSize, p.UncompressedPageSize))
		if c.Codec != spec.Uncompressed {
			sizes.stored = max(sizes.stored, stored)
		}
		if p.Type == spec.DictionaryPage {
			// A value whose length varies takes four bytes or more.
			sizes.dictionary, sizes.entries = max(sizes.dictionary, full), max(sizes.entries, min(p.values(), full/4))
		} else {
			sizes.data = max(sizes.data, full)
		}
		at = p.end()
	}
	return nil
}
