package graph_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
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

// Parquet need not have checksums, so damage may give another graph, but nothing worse.
func TestDamagedParquetNeverPanics(t *testing.T) {
	sound := parquetOf(t, roadOf("a", "b", 1), roadOf("b", "c", 2))
	for at := range len(sound) {
		for _, value := range []byte{0, 0x7f, 0xff} {
			content := []byte(sound)
			content[at] = value
			_, _, err := load(t, graph.Source{Reader: bytes.NewReader(content), Format: "parquet"}, graph.Resources{})
			if err != nil && !errors.Is(err, fault.ErrInput) && !errors.Is(err, memory.ErrLimit) {
				t.Errorf("byte %d as %#x: %v", at, value, err)
			}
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
