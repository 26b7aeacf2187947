package xlsx

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/volley/volley/graph/internal/markup"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
)

const (
	maxRows    = 1 << 20 // as in Excel
	maxRowText = 1 << 20
)

// A row holds the cells that are not empty, from left to right.
type row struct {
	number int
	cells  []cell
	text   []byte
}

type cell struct {
	column     int // from 0
	start, end int // in the row's text
	numeric    bool
}

// place reads a reference such as "B7". Its column counts from 0, and is -1 if it is malformed.
func place(reference string) (column, row int) {
	digits := strings.TrimLeft(reference, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	letters := reference[:len(reference)-len(digits)]
	row, err := strconv.Atoi(digits)
	if err != nil || len(letters) > 3 {
		return -1, 0
	}
	for _, letter := range letters {
		column = 26*column + int(letter-'A') + 1
	}
	return column - 1, row
}

// eachRow calls use for every row of a sheet that has a cell.
func (b *workbook) eachRow(s sheet, use func(*row) error) error {
	r := &row{}
	return b.each(s.part, "worksheet", func(d *markup.Document, e markup.Element) error {
		if e.Name != "sheetData" {
			return nil
		}
		return d.Each(func(e markup.Element) error {
			number, err := strconv.Atoi(e.Get("r"))
			if err != nil {
				number = r.number + 1
			}
			if number <= r.number || number > maxRows {
				return b.errorf(s, number, "the row is out of order, or over the limit of %d", maxRows)
			}
			r.number, r.cells, r.text = number, r.cells[:0], r.text[:0]
			if err := b.readCells(d, s, r); err != nil || len(r.cells) == 0 {
				return err
			}
			return use(r)
		})
	})
}

func (b *workbook) errorf(s sheet, row int, format string, args ...any) error {
	return fault.Inputf("%s, sheet %s, row %d: "+format, append([]any{b.name, s.name, row}, args...)...)
}

func (b *workbook) readCells(d *markup.Document, s sheet, r *row) error {
	last := -1
	return d.Each(func(e markup.Element) (err error) {
		if e.Name != "c" {
			return nil
		}
		c := cell{column: last + 1, start: len(r.text)}
		if reference := e.Get("r"); reference != "" {
			c.column, _ = place(reference)
		}
		if c.column <= last || c.column >= text.MaxColumns || len(r.text) > maxRowText {
			return b.errorf(s, r.number, "the cells are out of order, or over the limits of %d columns and 1 MiB", text.MaxColumns)
		}
		err = d.Each(func(content markup.Element) (err error) {
			switch content.Name {
			case "is":
				r.text, err = appendString(r.text[:c.start], d)
			case "v":
				var value []byte
				var ok bool
				if value, err = d.Text(); err != nil || len(value) == 0 {
					return err
				} else if r.text, c.numeric, ok = b.appendValue(r.text[:c.start], e, value); !ok {
					return b.errorf(s, r.number, "a cell has the malformed value %s", text.Quote(value))
				}
			}
			return err
		})
		if last, c.end = c.column, len(r.text); len(bytes.TrimSpace(r.text[c.start:])) > 0 {
			r.cells = append(r.cells, c)
		}
		return err
	})
}

// appendValue appends what a cell holds. A number is given in full, whatever its style shows.
func (b *workbook) appendValue(text []byte, c markup.Element, value []byte) (_ []byte, numeric, ok bool) {
	switch c.Get("t") {
	case "s":
		number, err := strconv.Atoi(string(value))
		shared, ok := b.sharedString(number)
		return append(text, shared...), false, ok && err == nil
	case "b":
		return strconv.AppendBool(text, string(value) != "0"), false, true
	case "", "n":
	default:
		return append(text, value...), false, true
	}
	number, err := strconv.ParseFloat(string(value), 64)
	switch style, _ := strconv.Atoi(c.Get("s")); {
	case err != nil:
		return text, false, false
	case style >= 0 && style < len(b.dateStyle) && b.dateStyle[style] && number >= 0 && number < 3e6:
		return b.appendDate(text, number), false, true
	case !bytes.ContainsAny(value, ".eE"): // some writers keep more digits than a float has
		return append(text, value...), true, true
	case number == math.Trunc(number) && math.Abs(number) < 1e15:
		return strconv.AppendInt(text, int64(number), 10), true, true
	}
	return strconv.AppendFloat(text, number, 'g', -1, 64), true, true
}

func (b *workbook) appendDate(text []byte, days float64) []byte {
	start, layout := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), time.DateOnly
	if b.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if days != math.Trunc(days) {
		layout = time.DateTime
	}
	return time.Unix(start.Unix()+int64(math.Round(days*24*60*60)), 0).UTC().AppendFormat(text, layout)
}
