package output

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	arrays "github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// readBack reads a file with code that the writers do not share, and checks its
// column names.
func readBack(t *testing.T, path string, layout rows.Layout) [][]cell {
	data := readFile(t, path)
	var text io.Reader = bytes.NewReader(data)
	var err error
	switch filepath.Ext(path) {
	case ".parquet":
		return readParquet(t, data, layout)
	case ".arrow":
		return readArrow(t, data, layout)
	case ".npz":
		return readMatrix(t, data, layout)
	case ".jsonl":
		return readJSONLines(t, data, layout)
	case ".gz":
		text, err = gzip.NewReader(text)
	case ".zst":
		text, err = zstd.NewReader(text, zstd.WithDecoderConcurrency(1))
	}
	check(t, err)
	reader := csv.NewReader(text)
	if strings.Contains(filepath.Base(path), ".tsv") {
		reader.Comma = '\t'
	}
	return readDelimited(t, reader, layout)
}

func readArrow(t *testing.T, data []byte, layout rows.Layout) (table [][]cell) {
	reader, err := ipc.NewFileReader(bytes.NewReader(data))
	check(t, err)
	var names []string
	for _, f := range reader.Schema().Fields() {
		names = append(names, f.Name)
	}
	checkHeader(t, names, layout)
	for i := range reader.NumRecords() {
		batch, err := reader.RecordBatch(i)
		check(t, err)
		for row := range int(batch.NumRows()) {
			line := make([]cell, len(names))
			for place, column := range batch.Columns() {
				switch column := column.(type) {
				case *arrays.Float64:
					line[place].number = column.Value(row)
				case *arrays.Int64:
					line[place].number = float64(column.Value(row))
				case *arrays.String:
					line[place] = textCell(strings.Clone(column.Value(row)))
				}
				if column.IsNull(row) {
					line[place] = cell{none: true}
				}
			}
			table = append(table, line)
		}
	}
	return table
}

func checkHeader(t *testing.T, got []string, layout rows.Layout) {
	t.Helper()
	if !slices.Equal(got, layout.Header()) {
		t.Fatalf("the columns are %q, want %q", got, layout.Header())
	}
}

func readDelimited(t *testing.T, reader *csv.Reader, layout rows.Layout) (table [][]cell) {
	records, err := reader.ReadAll()
	check(t, err)
	checkHeader(t, records[0], layout)
	for _, record := range records[1:] {
		var line []cell
		for i, text := range record {
			column := i - (len(record) - len(layout.Columns))
			switch {
			case text == "":
				line = append(line, cell{none: true})
			case column < 0 || layout.Columns[column].Kind == tasks.Vertex || layout.Columns[column].Kind == tasks.Label:
				line = append(line, textCell(text))
			default:
				number, err := strconv.ParseFloat(text, 64)
				check(t, err)
				line = append(line, cell{number: number})
			}
		}
		table = append(table, line)
	}
	return table
}

func readJSONLines(t *testing.T, data []byte, layout rows.Layout) (table [][]cell) {
	for text := range bytes.Lines(data) {
		var object map[string]any
		check(t, json.Unmarshal(text, &object))
		var line []cell
		for _, name := range layout.Header() {
			value, found := object[name]
			if !found || len(object) != len(layout.Header()) {
				t.Fatalf("%s should have the keys %q", text, layout.Header())
			}
			c := cell{none: value == nil}
			c.number, _ = value.(float64)
			c.text, c.isText = value.(string)
			line = append(line, c)
		}
		table = append(table, line)
	}
	return table
}

func readParquet(t *testing.T, data []byte, layout rows.Layout) (table [][]cell) {
	reader := parquet.NewReader(bytes.NewReader(data))
	checkHeader(t, slices.Concat(reader.Schema().Columns()...), layout)
	for buffer := make([]parquet.Row, 100); ; {
		count, err := reader.ReadRows(buffer)
		for _, row := range buffer[:count] {
			var line []cell
			for _, value := range row {
				switch value.Kind() {
				case parquet.ByteArray:
					line = append(line, textCell(string(value.ByteArray())))
				case parquet.Int64:
					line = append(line, cell{number: float64(value.Int64())})
				default:
					line = append(line, cell{number: value.Double(), none: value.IsNull()})
				}
			}
			table = append(table, line)
		}
		if errors.Is(err, io.EOF) {
			return table
		}
		check(t, err)
	}
}

func readMatrix(t *testing.T, data []byte, layout rows.Layout) (table [][]cell) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	starts, indices := readArray(t, archive, "indptr"), readArray(t, archive, "indices")
	sources, targets := readArray(t, archive, "sources"), readArray(t, archive, "targets")
	want := []cell{{number: float64(layout.Sources.Len())}, {number: float64(layout.Vertices.Len())}}
	if shape := readArray(t, archive, "shape"); !slices.Equal(shape, want) || len(starts) != len(sources)+1 {
		t.Fatalf("the shape is %v with %d row starts, want %v", shape, len(starts), want)
	}
	values := [][]cell{readArray(t, archive, "data")}
	for _, column := range layout.Columns[1:] {
		values = append(values, readArray(t, archive, column.Name))
	}
	for row, source := range sources {
		for entry := int(starts[row].number); entry < int(starts[row+1].number); entry++ {
			line := []cell{source, targets[int(indices[entry].number)]}
			for i, column := range layout.Columns {
				value := values[i][entry]
				if column.Kind == tasks.Vertex && value.number == -1 {
					value = cell{none: true}
				} else if column.Kind == tasks.Vertex {
					value = targets[int(value.number)]
				}
				line = append(line, value)
			}
			table = append(table, line)
		}
	}
	return table
}

var arrayHeader = regexp.MustCompile(`^\{'descr': '<([ifU])(\d+)', 'fortran_order': False, 'shape': \((\d+),\), \} *\n$`)

func readArray(t *testing.T, archive *zip.Reader, name string) (items []cell) {
	file, err := archive.Open(name + ".npy")
	check(t, err)
	data, err := io.ReadAll(file)
	check(t, err)
	start := 10 + int(binary.LittleEndian.Uint16(data[8:]))
	header := arrayHeader.FindStringSubmatch(string(data[10:start]))
	if header == nil || start%64 != 0 {
		t.Fatalf("%s has the header %q", name, data[:start])
	}
	size, _ := strconv.Atoi(header[2])
	if header[1] == "U" {
		size *= 4
	}
	for item := range slices.Chunk(data[start:], size) {
		switch {
		case header[1] == "U":
			runes := make([]rune, size/4)
			_, err := binary.Decode(item, binary.LittleEndian, runes)
			check(t, err)
			items = append(items, textCell(strings.TrimRight(string(runes), "\x00")))
		case header[1] == "f":
			items = append(items, cell{number: math.Float64frombits(binary.LittleEndian.Uint64(item))})
		case size == 4:
			items = append(items, cell{number: float64(int32(binary.LittleEndian.Uint32(item)))})
		default:
			items = append(items, cell{number: float64(int64(binary.LittleEndian.Uint64(item)))})
		}
	}
	if strconv.Itoa(len(items)) != header[3] {
		t.Fatalf("%s has %d items and declares %s", name, len(items), header[3])
	}
	return items
}
