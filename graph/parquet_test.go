package graph_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/graph"
)

func parquetOf[T any](tb testing.TB, rows ...T) string {
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(1000), parquet.PageBufferSize(1024)); err != nil {
		tb.Fatal(err)
	}
	return out.String()
}

type road struct {
	Tags   []string `parquet:"tags,list"`
	Target string   `parquet:"dst,dict,zstd"`
	Source string   `parquet:"src,snappy"`
	Weight *float32 `parquet:"weight,optional"`
}

func roadOf(from, to string, weight float32) road { return road{[]string{"a", "b"}, to, from, &weight} }

type triple[ID, Weight any] struct {
	A, B ID
	C    Weight
}

func TestParquet(t *testing.T) {
	type priced struct {
		A, B int32
		Cost int64 `parquet:"cost,decimal(2:18)"`
	}
	sound := parquetOf(t, roadOf("Zoë", "Bob", 1.5), roadOf("Bob", "Cy", 2), roadOf("Zoë", "Cy", 9))
	endlessList := binary.LittleEndian.AppendUint32([]byte("PAR1\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00"), 10)
	checkSamples(t, []sample{
		{name: "by name", content: sound, want: roads},
		{name: "compressed", content: string(gzipped(t, []byte(sound))), want: roads},
		{name: "picked", flags: "--columns dst,3", content: sound, want: "Bob>Zoë; Cy>Bob Zoë; Zoë"},
		{name: "unsigned", content: parquetOf(t, triple[uint64, float32]{1 << 63, 1, 0.1}), want: "1; 9223372036854775808>1=0.1"},
		{name: "float ids", content: parquetOf(t, triple[float64, time.Time]{1, 2, time.Unix(0, 0)}), want: "1>2; 2"},
		{name: "decimal", content: parquetOf(t, priced{-1, 2, 150}), want: "-1>2=1.5; 2"},
		{name: "float32 id", content: parquetOf(t, triple[float32, int32]{123456792, 1, 3}), want: "1; 123456792>1=3", warning: "save them as integers"},
		{name: "decimal id", flags: "--columns cost,A", content: parquetOf(t, priced{1, 2, 900719925474099300}), want: "1; 9007199254740993>1"},
		{name: "fractional decimal id", flags: "--columns cost,A", content: parquetOf(t, priced{1, 2, -5}), refusal: "-0.05, which is no exact id"},
		{name: "fractional id", content: parquetOf(t, triple[float64, int32]{1.5, 2, 3}), refusal: "no exact id"},
		{name: "negative", content: parquetOf(t, roadOf("a", "b", 1), roadOf("a", "b", -1)), refusal: `row 2: the weight "-1" is negative`},
		{name: "null", content: parquetOf(t, road{Source: "a", Target: "b"}), refusal: "weight is null"},
		{name: "nested", flags: "--columns tags,src", content: sound, refusal: "neither text nor"},
		{name: "cut", content: sound[:len(sound)-20], refusal: "truncated"},
		{name: "endless list", content: string(endlessList) + "PAR1", refusal: "footer is malformed"},
		// The first page's header, with 2^30 as its size.
		{name: "huge page", content: "PAR1\x15\x00\x15\x80\x80\x80\x80\x08\x15\x02\x00" + parquetOf(t, priced{1, 2, 3})[15:], refusal: "limits are"},
	})
}

func TestDamagedParquetNeverPanics(t *testing.T) {
	checkDamage(t, "parquet", parquetOf(t, roadOf("a", "b", 1), roadOf("b", "c", 2)))
}

// A page is what a Parquet page holds and what it declares.
type page struct {
	content    []byte
	size, rows int
	codec      format.CompressionCodec
	encoding   format.Encoding
	kind       format.Type
	optional   bool
}

// parquetWithPage returns a file of one row of integers.
func parquetWithPage(tb testing.TB, codec format.CompressionCodec, encoding format.Encoding, size int, content []byte) string {
	return page{content: content, size: size, rows: 1, codec: codec, encoding: encoding, kind: format.Int32}.file(tb)
}

// file returns a file whose two columns share the page, and whose metadata has a key without a value.
func (p page) file(tb testing.TB) string {
	column := format.SchemaElement{Type: thrift.New(p.kind), TypeLength: thrift.New[int32](2)}
	if p.optional {
		column.RepetitionType = thrift.New(format.Optional)
	}
	type keyOnly struct {
		Key string `thrift:"1,required"`
	}
	type footer struct {
		Schema []format.SchemaElement `thrift:"2,required"`
		Groups []format.RowGroup      `thrift:"4,required"`
		Notes  []keyOnly              `thrift:"5,required"`
	}
	header, err1 := thrift.Marshal(new(thrift.CompactProtocol), &format.PageHeader{
		UncompressedPageSize: int32(p.size), CompressedPageSize: int32(len(p.content)),
		DataPageHeader: thrift.New(format.DataPageHeader{NumValues: int32(p.rows), Encoding: p.encoding, DefinitionLevelEncoding: format.RLE}),
	})
	chunk := format.ColumnChunk{MetaData: format.ColumnMetaData{Type: p.kind, Codec: p.codec, DataPageOffset: 4, TotalCompressedSize: int64(len(header) + len(p.content))}}
	meta, err2 := thrift.Marshal(new(thrift.CompactProtocol), &footer{
		Schema: []format.SchemaElement{{NumChildren: thrift.New[int32](2)}, column, column},
		Groups: []format.RowGroup{{NumRows: int64(p.rows), Columns: []format.ColumnChunk{chunk, chunk}}},
		Notes:  []keyOnly{{"no value"}},
	})
	if err := errors.Join(err1, err2); err != nil {
		tb.Fatal(err)
	}
	return string(binary.LittleEndian.AppendUint32(slices.Concat([]byte("PAR1"), header, p.content, meta), uint32(len(meta)))) + "PAR1"
}

func TestOlderLZ4InParquet(t *testing.T) {
	const block = "\x40\x07\x00\x00\x00" // four literal bytes
	var samples []sample
	for name, page := range map[string]string{
		"Hadoop":            "\x00\x00\x00\x04\x00\x00\x00\x05" + block,
		"Hadoop, in pieces": "\x00\x00\x00\x04" + "\x00\x00\x00\x02\x10\x07" + "\x00\x00\x00\x04\x30\x00\x00\x00",
		"block":             block,
		"frame":             "\x04\x22\x4d\x18\x60\x40\x82\x05\x00\x00\x00" + block + "\x00\x00\x00\x00",
	} {
		samples = append(samples, sample{name: name, content: parquetWithPage(t, format.Lz4, format.Plain, 4, []byte(page)), want: "7>7"})
	}
	checkSamples(t, append(samples, sample{name: "LZO", content: parquetWithPage(t, format.LZO, format.Plain, 4, []byte(block)), refusal: "compressed with LZO"}))
}

func TestAParquetPageTakesNoMoreThanItDeclares(t *testing.T) {
	// The header of these differences declares 2^31 - 1 of them, and the first is 7.
	deltas := []byte("\x80\x01\x04\xff\xff\xff\xff\x07\x0e")
	samples := []sample{{name: "deltas", content: parquetWithPage(t, format.Uncompressed, format.DeltaBinaryPacked, len(deltas), deltas), want: "7>7"}}
	zeros := make([]byte, 32<<20)
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw} {
		page, err := codec.Encode(nil, zeros)
		if err != nil {
			t.Fatal(err)
		}
		samples = append(samples, sample{name: codec.String(), content: parquetWithPage(t, codec.CompressionCodec(), format.Plain, 4, page), refusal: "more than it declares"})
	}
	for _, s := range samples {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		checkSamples(t, []sample{s})
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc >= uint64(len(zeros)) {
			t.Errorf("%s took %d bytes", s.name, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestParquetPartsWithManyGroupsAndPages(t *testing.T) {
	folder := t.TempDir()
	var text []byte
	for _, name := range []string{"part-0.parquet", "part-1.parquet"} {
		var rows []triple[int64, int32]
		for i := range int64(3500) {
			rows = append(rows, triple[int64, int32]{i, i * i % 977, int32(len(text))})
			text = fmt.Appendln(text, i, i*i%977, len(text))
		}
		write(t, filepath.Join(folder, name), parquetOf(t, rows...))
	}
	want := mustLoad(t, graph.Source{Reader: bytes.NewReader(text)}, graph.Resources{})
	if got := mustLoad(t, graph.Source{Path: folder}, graph.Resources{}); fingerprint(t, got) != fingerprint(t, want) {
		t.Error("the parts differ from the text")
	}
}
