package xlsx

import (
	"cmp"
	"context"
	"math"
	"path"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/archive"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	workbookPart, relationsPart = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
	// What a name that is kept takes beside its text.
	bytesPerEntry = 128
	maxSheets     = 4096
)

type sheet struct {
	name, part string
	hidden     bool
}

// A workbook holds what its sheets share.
type workbook struct {
	ctx     context.Context
	name    string
	archive *archive.Archive
	account *memory.Account

	sheets    []sheet
	from1904  bool   // dates count from then, not from 1900
	dateStyle []bool // by the number of a style
	// The shared strings follow each other in text.
	text []byte
	ends []uint32
}

func openWorkbook(ctx context.Context, in *format.Input, account *memory.Account) (b *workbook, err error) {
	b = &workbook{ctx: ctx, name: in.Name, account: account}
	if b.archive, err = archive.Open(in, account, maxRatio); err != nil {
		return nil, err
	}
	if !b.archive.Has(workbookPart) {
		return nil, fault.Inputf("%s is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV", in.Name)
	}
	byID, byType := map[string]string{}, map[string]string{}
	err = b.each(relationsPart, "Relationships", func(_ *markup.Document, e markup.Element) error {
		id, kind, part := e.Get("Id"), path.Base(e.Get("Type")), e.Get("Target")
		if !path.IsAbs(part) {
			part = path.Join("/xl", part)
		}
		if byType[kind] = part[1:]; kind == "worksheet" {
			byID[id] = part[1:]
		}
		return b.keep(id, e.Get("Type"), part)
	})
	if err == nil {
		err = b.readSheets(byID)
	}
	if part := byType["styles"]; err == nil && b.archive.Has(part) {
		err = b.readStyles(part)
	}
	if part := byType["sharedStrings"]; err == nil && b.archive.Has(part) {
		err = b.readStrings(part)
	}
	return b, err
}

func (b *workbook) keep(texts ...string) error {
	size := bytesPerEntry
	for _, text := range texts {
		size += len(text)
	}
	return b.account.Charge(memory.Graph, int64(size))
}

// each calls visit inside every child of a part's root.
func (b *workbook) each(part, root string, visit func(*markup.Document, markup.Element) error) error {
	content, _, err := b.archive.Member(part)
	if err != nil {
		return err
	}
	source := markup.Source{Name: b.name + ", part " + part, Content: content, Memory: b.account}
	return markup.Read(b.ctx, source, root, func(d *markup.Document) error {
		return d.Each(func(e markup.Element) error { return visit(d, e) })
	})
}

func (b *workbook) readSheets(parts map[string]string) error {
	return b.each(workbookPart, "workbook", func(d *markup.Document, e markup.Element) error {
		if e.Name == "workbookPr" {
			b.from1904, _ = strconv.ParseBool(e.Get("date1904"))
		}
		return d.Each(func(e markup.Element) error {
			s := sheet{name: e.Get("name"), part: parts[e.Get("id")], hidden: cmp.Or(e.Get("state"), "visible") != "visible"}
			if e.Name != "sheet" || s.part == "" { // or a chart
				return nil
			} else if len(b.sheets) == maxSheets {
				return d.Errorf("the sheets are over the limit of %d", maxSheets)
			}
			b.sheets = append(b.sheets, s)
			return b.keep(s.name)
		})
	})
}

// readStyles finds the styles that show a number as a date or a time, which must not pass for a weight.
func (b *workbook) readStyles(part string) error {
	dates := map[int]bool{}
	for _, builtIn := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}} {
		for id := builtIn[0]; id <= builtIn[1]; id++ {
			dates[id] = true
		}
	}
	return b.each(part, "styleSheet", func(d *markup.Document, list markup.Element) error {
		return d.Each(func(e markup.Element) error {
			id, _ := strconv.Atoi(e.Get("numFmtId")) // 0 is the general format
			switch list.Name {
			case "numFmts":
				dates[id] = showsDate(e.Get("formatCode"))
				return b.keep()
			case "cellXfs":
				b.dateStyle = append(b.dateStyle, dates[id])
				return b.account.Charge(memory.Graph, 4)
			}
			return nil
		})
	})
}

// showsDate looks for the letters of dates in a number format, outside its literal text and brackets.
func showsDate(code string) bool {
	for i := 0; i < len(code); i++ {
		switch c := code[i]; c {
		case '\\', '_', '*':
			i++
		case '"':
			i += strings.IndexByte(code[i+1:], '"') + 1
		case '[':
			i += strings.IndexByte(code[i+1:], ']') + 1
		case 'y', 'm', 'd', 'h', 'Y', 'M', 'D', 'H':
			return true
		}
	}
	return false
}

func (b *workbook) readStrings(part string) error {
	var piece []byte
	return b.each(part, "sst", func(d *markup.Document, e markup.Element) (err error) {
		if e.Name != "si" {
			return nil
		}
		if piece, err = appendString(piece[:0], d); err != nil {
			return err
		}
		if int64(len(b.text)+len(piece)) > math.MaxInt32 {
			return d.Errorf("the shared strings are over the limit of 2 GiB")
		}
		if b.text, err = memory.Grow(b.account, memory.Graph, b.text, len(piece)); err != nil {
			return err
		}
		if b.ends, err = memory.Grow(b.account, memory.Graph, b.ends, 1); err != nil {
			return err
		}
		b.text = append(b.text, piece...)
		b.ends = append(b.ends, uint32(len(b.text)))
		return nil
	})
}

// appendString appends the text of a string, which may come in runs of several fonts.
func appendString(text []byte, d *markup.Document) ([]byte, error) {
	start := len(text)
	var visit func(markup.Element) error
	visit = func(e markup.Element) error {
		switch e.Name {
		case "r":
			return d.Each(visit)
		case "t":
			piece, err := d.Text()
			text = append(text, piece[:min(len(piece), start+markup.MaxText-len(text))]...)
			return err
		}
		return nil
	}
	err := d.Each(visit)
	return appendUnescaped(text[:start], string(text[start:])), err
}

// appendUnescaped replaces _x000D_ and its like, which stand for what XML cannot hold.
func appendUnescaped(text []byte, escaped string) []byte {
	for {
		before, rest, found := strings.Cut(escaped, "_x")
		if text = append(text, before...); !found {
			return text
		}
		if code, err := strconv.ParseUint(rest[:min(len(rest), 4)], 16, 16); err == nil && len(rest) > 4 && rest[4] == '_' && (code < ' ' || code == '_') {
			text, escaped = append(text, byte(code)), rest[5:]
		} else {
			text, escaped = append(text, "_x"...), rest
		}
	}
}

func (b *workbook) sharedString(number int) (text []byte, ok bool) {
	if number < 0 || number >= len(b.ends) {
		return nil, false
	} else if number == 0 {
		return b.text[:b.ends[0]], true
	}
	return b.text[b.ends[number-1]:b.ends[number]], true
}
