// Package xlsx reads one sheet of an Excel workbook, as the text table that it would be saved as.
//
// The XML is streamed. Excelize would hold the workbook on the Go heap, outside
// the cap, and its tables add 2 ms and 1.3 MB to the start of every job.
package xlsx

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/archive"
	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/format/edgelist"
	"github.com/volley/volley/graph/internal/table"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
)

// Sheets shrink to a tenth or a twentieth.
const maxRatio = 100

// Format is the Office Open XML workbook.
var Format = &format.Format{Name: "xlsx", Endings: []string{".xlsx", ".xlsm"}, Kind: format.Binary, Magic: isWorkbook, Read: read, Columns: true, Sheets: true}

func isWorkbook(head []byte) bool {
	first := archive.FirstName(head)
	return slices.ContainsFunc([]string{"[Content_Types].xml", "_rels/", "docProps/", "xl/"}, func(start string) bool { return strings.HasPrefix(first, start) })
}

// edgeWords name the sheet of edges beside one of nodes.
var edgeWords = []string{"edge", "edges", "edgelist", "link", "links", "arcs", "connections", "relations", "relationships", "ties"}

func read(ctx context.Context, in *format.Input, sink *format.Sink) error {
	if head, err := in.Head(); err == nil && format.Prefix("\xd0\xcf\x11\xe0")(head) {
		return fault.Inputf("%s is an encrypted workbook, or an old .xls; save it as .xlsx without a password", in.Name)
	}
	account := in.Memory.Sub(memory.Unlimited)
	defer account.Close()
	b, err := openWorkbook(ctx, in, account)
	if err != nil {
		return err
	}
	s, err := b.choose(sink)
	if err != nil {
		return err
	}
	content, out := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		out.CloseWithError(parallel.Guard(func() error { return b.write(out, s, cmp.Or(in.Decimal, '.')) }))
	}()
	defer func() {
		_ = content.Close() // which ends the writer, before its memory is freed
		<-done
	}()
	options := in.Options
	options.Encoding, options.Delimiter, options.Decimal = "utf-8", '\t', cmp.Or(in.Decimal, '.')
	stream, err := text.Open(ctx, in.Name+", sheet "+s.name, content, options)
	if err != nil {
		return err
	}
	defer stream.Close()
	rows := *in
	rows.Stream = stream
	if rows.Comments, err = stream.Preamble(ctx, "#%"); err != nil {
		return err
	}
	err = edgelist.Format.Parts()(ctx, &rows, sink)
	sink.Layout.Format, sink.Layout.Delimiter, sink.Layout.Sheet = "", "", s.name
	return err
}

// choose returns the sheet that --sheet names, else the one named like edges, else the first that is in use.
func (b *workbook) choose(sink *format.Sink) (sheet, error) {
	var names []string
	var used, likely []sheet
	for _, s := range b.sheets {
		if names = append(names, s.name); strings.EqualFold(s.name, sink.Sheet) && sink.Sheet != "" {
			return s, nil
		} else if s.hidden || sink.Sheet != "" {
			continue
		}
		if extent, err := b.survey(s, 1); err != nil {
			return s, err
		} else if extent.width == 0 {
			continue
		}
		if used = append(used, s); table.Mentions(s.name, edgeWords) {
			likely = append(likely, s)
		}
	}
	if likely != nil {
		used = likely
	}
	switch {
	case sink.Sheet != "":
		return sheet{}, fault.Inputf("--sheet: %s has no sheet %q, but %s", b.name, sink.Sheet, text.Quote(strings.Join(names, ", ")))
	case used == nil:
		return sheet{}, fault.Inputf("%s holds no edges: its visible sheets are empty", b.name)
	case len(used) > 1:
		sink.Warnf("Of the sheets of %s only %q was read; --sheet picks another, such as %q.", b.name, used[0].name, used[1].name)
	}
	return used[0], nil
}
