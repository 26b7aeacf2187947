package graph_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	arrowmemory "github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
)

// checkDamage changes each byte in turn. Without checksums that may give another graph, but nothing worse.
func checkDamage(t *testing.T, format, sound string) {
	for at := range len(sound) {
		for _, value := range []byte{0, 0x7f, 0xff} {
			content, account := []byte(sound), memory.NewAccount(16<<20)
			content[at] = value
			g, err := graph.Load(t.Context(), graph.Source{Reader: bytes.NewReader(content), Format: format}, graph.Resources{Memory: account})
			if err == nil {
				g.Close()
			} else if !errors.Is(err, fault.ErrInput) && !errors.Is(err, memory.ErrLimit) {
				t.Errorf("byte %d as %#x: %v", at, value, err)
			}
			account.Close()
		}
	}
}

func npyOf[T any](descr, shape string, items ...T) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	data, _ := binary.Append(nil, binary.LittleEndian, items)
	return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header + string(data)
}

func vectorOf(items ...int64) string { return npyOf("<i8", fmt.Sprint(len(items), ","), items...) }

// zipOf takes names and contents in turn.
func zipOf(members ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for i := 0; i < len(members); i += 2 {
		member, _ := w.Create(members[i]) // a buffer takes all
		_, _ = io.WriteString(member, members[i+1])
	}
	_ = w.Close()
	return out.String()
}

func sparseOf(layout string, rows, columns int64, data string, others ...string) string {
	return zipOf(append([]string{"format.npy", npyOf("|S3", "", []byte(layout)...), "shape.npy", vectorOf(rows, columns), "data.npy", data}, others...)...)
}

var (
	oneEntry = []string{"indptr.npy", vectorOf(0, 1, 1), "indices.npy", vectorOf(1)}
	soundNPZ = sparseOf("csr", 2, 2, vectorOf(5), oneEntry...)
)

var arrays = []sample{
	{name: "one edge", content: npyOf[int8]("|i1", "1, 2", -1, 2), want: "-1>2; 2"},
	{name: "two by three", content: npyOf[int8]("|i1", "2, 3", 0, 1, 2, 1, 2, 0), want: "0>1; 1>2; 2>0", warning: "each column was read as an edge"},
	{name: "two weighted edges", content: npyOf[float32]("<f4", "2, 3", 0, 1, 0.1, 1, 2, 3), want: "0>1=0.1; 1>2=3; 2", warning: "each row was read as an edge"},
	{name: "rounded ids", content: npyOf[float32]("<f4", "1, 2", 123456789, 1), want: "1; 123456792>1", warning: "exact only below 16777216"},
	{name: "wide", content: npyOf("|i1", "5, 4", make([]int8, 20)...), refusal: "--columns"},
	{name: "wide, picked", flags: "--columns 4,1", content: npyOf[int8]("|i1", "1, 4", 1, 2, 3, 4), want: "1; 4>1"},
	{name: "flat", content: vectorOf(1, 2), refusal: "the shape (2)"},
	{name: "pickle", content: npyOf[byte]("|O", "1, 2"), refusal: "pickled"},
	{name: "declares more", content: npyOf[int8]("|i1", "1000000000000, 2", 1, 2), refusal: "truncated"},
	{name: "long header", content: "\x93NUMPY\x02\x00\x00\x00\x00\x10", refusal: "over the limit"},

	{name: "csc", content: sparseOf("csc", 2, 2, vectorOf(5), oneEntry...), want: "0; 1>0=5"},
	{name: "not square", content: sparseOf("csr", 2, 3, vectorOf(5), oneEntry...), want: "column:0; column:1; column:2; row:0>column:1=5; row:1"},
	{
		name: "Volley's own", want: "a; b>c=5; c",
		content: sparseOf("csr", 2, 3, vectorOf(5), append(oneEntry, "sources.npy", npyOf("<U2", "2,", 'b', 0, 'a', 0), "targets.npy", npyOf("<U1", "3,", 'a', 'c', 'b'))...),
	},
	{name: "prefixed", content: zipOf("attr_shape.npy", vectorOf(9, 9), "adj_shape.npy", vectorOf(2, 2), "adj_data.npy", vectorOf(5), "adj_indptr.npy", oneEntry[1], "adj_indices.npy", oneEntry[3]), want: "0>1=5; 1"},
	{name: "repeated entry", content: sparseOf("coo", 2, 2, vectorOf(5, 6), "row.npy", vectorOf(0, 0), "col.npy", vectorOf(1, 1)), want: "0>1=5 1=6; 1", warning: "sum_duplicates"},
	{name: "weights apart", content: zipOf("edge_index.npy", npyOf[int8]("|i1", "2, 1", 0, 1), "edge_weight.npy", vectorOf(5)), want: "0>1; 1", warning: "not edge_weight"},
	{name: "other arrays", content: zipOf("x.npy", vectorOf(1), "y.npy", vectorOf(1)), refusal: `"x, y"`},
	{name: "other layout", content: sparseOf("dia", 2, 2, vectorOf(5)), refusal: "tocsr()"},
	{name: "negative", content: sparseOf("csr", 2, 2, vectorOf(-5), oneEntry...), refusal: "at (0, 1) is negative"},
	{name: "outside", content: sparseOf("csr", 2, 1, vectorOf(5), oneEntry...), refusal: "outside its shape"},
	{name: "falling offsets", content: sparseOf("csr", 2, 2, vectorOf(5), "indptr.npy", vectorOf(0, 1, 0), "indices.npy", vectorOf(1)), refusal: "does not rise"},
	{name: "huge shape", content: sparseOf("csr", 1<<40, 1<<40, vectorOf(5), oneEntry...), refusal: "over the limit"},
	{name: "cut", content: soundNPZ[:len(soundNPZ)-30], refusal: "truncated"},
}

func TestNumPyAndSciPy(t *testing.T) { checkSamples(t, arrays) }

func TestArchiveLimits(t *testing.T) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	if _, err := w.CreateRaw(&zip.FileHeader{Name: "edges.npy", Method: zip.Deflate, UncompressedSize64: 1 << 30}); err != nil || w.Close() != nil {
		t.Fatal("cannot write the archive")
	}
	var many []string
	for i := range 20 {
		many = append(many, fmt.Sprint(i, strings.Repeat("x", 60_000)), "")
	}
	checkSamples(t, []sample{
		{name: "ratio", content: out.String(), refusal: "over the limit of 500 times its size"},
		{name: "directory.npz", content: zipOf(many...), refusal: "list of members is over the limit"},
	})
}

// workbookOf takes the names of sheets and their XML in turn. Style 1 shows a date, and style 2 does not.
func workbookOf(sheets ...string) string {
	const kind = `Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/`
	list, relations := "", `<Relationship Id="s" `+kind+`sharedStrings" Target="strings.xml"/><Relationship Id="t" `+kind+`styles" Target="/xl/styles.xml"/>`
	members := []string{
		"xl/strings.xml", `<sst><si><t>from</t></si><si><r><t>t</t></r><r><t>o</t></r><rPh><t>sound</t></rPh></si><si><t>a_x005F_x000D_</t></si></sst>`,
		"xl/styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d.m.yy"/><numFmt numFmtId="165" formatCode="[Red]0 &quot;days&quot;"/></numFmts>` +
			`<cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`,
	}
	for i := 0; i < len(sheets); i += 2 {
		list += fmt.Sprintf(`<sheet name="%s" r:id="r%d"/>`, sheets[i], i)
		relations += fmt.Sprintf(`<Relationship Id="r%d" %sworksheet" Target="%d.xml"/>`, i, kind, i)
		members = append(members, fmt.Sprintf("xl/%d.xml", i), "<worksheet><sheetData>"+sheets[i+1]+"</sheetData></worksheet>")
	}
	return zipOf(append(members, "xl/workbook.xml", "<workbook><sheets>"+list+"</sheets></workbook>", "xl/_rels/workbook.xml.rels", "<Relationships>"+relations+"</Relationships>")...)
}

const (
	headerRow = `<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="str"><f>A1</f><v>x</v></c></row>`
	pairRow   = `<row><c><v>1</v></c><c><v>2.0</v></c></row>`
)

var workbooks = []sample{
	{name: "kinds of cell", content: workbookOf("a", headerRow+`<row r="4"><c t="inlineStr"><is><t>#go</t></is></c><c t="s"><v>2</v></c><c s="2"><v>0.10000000000000001</v></c></row>`), want: "#go>a_x000D_=0.1; a_x000D_"},
	{name: "dates", flags: "--columns 1,3", content: workbookOf("a", headerRow+`<row><c><v>1E+2</v></c><c><v>2</v></c><c s="1"><v>43832</v></c></row>`), want: "100>2020-01-02; 2020-01-02"},
	{name: "first in use", content: workbookOf("a", "", "b", pairRow, "c", headerRow), want: "1>2; 2", warning: `--sheet picks another, such as "c"`},
	{name: "no such sheet", flags: "--sheet z", content: workbookOf("a", pairRow, "b", ""), refusal: `"a, b"`},
	{name: "line is row", content: workbookOf("a", headerRow+`<row r="9"><c><v>1</v></c><c><v>2</v></c><c><v>-1</v></c></row>`), refusal: "sheet a, line 9"},
	{name: "no such string", content: workbookOf("a", pairRow+`<row><c t="s"><v>3</v></c></row>`), refusal: "row 2: a cell has the malformed value"},
	{name: "far row", content: workbookOf("a", pairRow+`<row r="2000000000"/>`), refusal: "over the limit"},
	{name: "far column", content: workbookOf("a", `<row><c r="ZZZ1"/></row>`), refusal: "over the limits"},
	{name: "broken far down", content: workbookOf("a", strings.Repeat(pairRow, 600)+"<row>"), refusal: "closes no open element"},
	{name: "a document", content: zipOf("[Content_Types].xml", "", "word/document.xml", ""), refusal: "no .xlsx workbook"},
}

func TestWorkbooks(t *testing.T) { checkSamples(t, workbooks) }

// arrowOf writes one batch, whose rows are given as JSON, as a file and as a stream.
func arrowOf(tb testing.TB, rows string, types []arrow.DataType, options ...ipc.Option) (file, stream string) {
	var fields []arrow.Field
	for i, t := range types {
		fields = append(fields, arrow.Field{Name: string(rune('a' + i)), Type: t, Nullable: true})
	}
	schema := arrow.NewSchema(fields, nil)
	batch, _, err := array.RecordFromJSON(arrowmemory.DefaultAllocator, schema, strings.NewReader(rows))
	if err != nil {
		tb.Fatal(err)
	}
	var asFile, asStream bytes.Buffer
	options = append(options, ipc.WithSchema(schema))
	f, err := ipc.NewFileWriter(&asFile, options...)
	if err != nil {
		tb.Fatal(err)
	}
	s := ipc.NewWriter(&asStream, options...)
	if err := errors.Join(f.Write(batch), f.Close(), s.Write(batch), s.Close()); err != nil {
		tb.Fatal(err)
	}
	return asFile.String(), asStream.String()
}

func soundArrow(tb testing.TB) (file, stream string) {
	category := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}
	return arrowOf(tb, `[{"a": "x", "b": "y", "c": 2}]`, []arrow.DataType{category, arrow.BinaryTypes.StringView, arrow.PrimitiveTypes.Int16})
}

func TestArrow(t *testing.T) {
	effort.Large(t)
	file, stream := soundArrow(t)
	old := string(read(t, "testdata/old.feather"))
	whole, deep := arrow.PrimitiveTypes.Int64, arrow.PrimitiveTypes.Int64
	for range 40 {
		deep = arrow.ListOf(deep)
	}
	withNull, _ := arrowOf(t, `[{"a": 1, "b": 2}, {"a": 1}]`, []arrow.DataType{whole, whole})
	nested, _ := arrowOf(t, `[{"a": 1, "b": 2}]`, []arrow.DataType{whole, whole, deep})
	checkSamples(t, []sample{
		{name: "file", content: file, want: "x>y=2; y"},
		{name: "stream", content: string(gzipped(t, []byte(stream))), want: "x>y=2; y"},
		{name: "unmarked end", content: stream[:len(stream)-8], want: "x>y=2; y", warning: "may be truncated"},
		{name: "cut stream", content: stream[:len(stream)-12], refusal: "truncated"},
		{name: "cut file", content: file[:len(file)-12], refusal: "truncated"},
		{name: "null", content: withNull, refusal: "row 2: column b is null"},
		{name: "deep", content: nested, refusal: "limit of 32 deep"},
		{name: "huge metadata", content: "\xff\xff\xff\xff\x00\x00\x00\x70", refusal: "over the limit"},
		{name: "old Feather", content: old, want: "x>y=2; y"},
		{name: "old Feather, cut", content: old[:len(old)-1], refusal: "truncated"},
	})
	checkDamage(t, "arrow", file)
	checkDamage(t, "arrow", stream)
	checkDamage(t, "arrow", old)
}

func TestAnArrowBatchIsHeldToTheCap(t *testing.T) {
	row := `[{"a": "x", "b": "y", "c": "` + strings.Repeat("z", 12<<20) + `"}]`
	text := arrow.BinaryTypes.String
	_, stream := arrowOf(t, row, []arrow.DataType{text, text, text}, ipc.WithZstd())
	for limit, fits := range map[int64]bool{10 << 20: false, 32 << 20: true} {
		_, log, err := load(t, graph.Source{Reader: strings.NewReader(stream)}, graph.Resources{Memory: memory.NewAccount(limit)})
		if fits && err != nil || !fits && !errors.Is(err, memory.ErrLimit) {
			t.Errorf("in %d bytes: got %v %s", limit, err, log[slog.LevelInfo])
		}
	}
}
