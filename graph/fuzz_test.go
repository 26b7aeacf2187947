package graph_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/format"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

var fuzzFlags = []string{
	"", "--undirected", "--unweighted --reverse", "--bipartite --signed", "--header", "--no-header --decimal comma", "--columns 2,1,3",
	"--format mtx", "--format dimacs", "--format metis", "--format adjacency", "--format parquet", "--format vgraph",
	"--format matrix", "--format matrix --header --bipartite", "--format sif", "--delimiter ::",
}

// Any bytes give a refusal, or a graph that passes the checks of a saved one.
func FuzzLoad(f *testing.F) {
	for _, s := range slices.Concat(savedRoads, meanings, faultyTables, matrices, problems, neighbourLists, keyedTables, triples, directions, dialects, adjacencyMatrices) {
		f.Add([]byte(s.content), uint8(0))
	}
	f.Add(read(f, "testdata/v1.vgraph"), uint8(0))
	f.Add([]byte(parquetOf(f, roadOf("a", "b", 1))), uint8(0))
	f.Fuzz(func(t *testing.T, content []byte, flags uint8) {
		source := sourceOf(t, "g", fuzzFlags[int(flags)%len(fuzzFlags)])
		source.Reader = bytes.NewReader(content)
		checkAnyInput(t, source)
	})
}

func checkAnyInput(t *testing.T, source graph.Source) {
	g, _, err := load(t, source, graph.Resources{Memory: memory.NewAccount(12 << 20)})
	if err != nil {
		if !errors.Is(err, fault.ErrInput) && !errors.Is(err, memory.ErrLimit) {
			t.Fatal(err)
		}
		return
	}
	var saved bytes.Buffer
	if err := graph.WriteTo(t.Context(), g, &saved); err != nil {
		t.Fatal(err)
	}
	again := mustLoad(t, graph.Source{Reader: &saved, SignedWeights: true}, graph.Resources{})
	if fingerprint(t, again) != fingerprint(t, g) || again.MaxDegree != g.MaxDegree || again.MaxWeight != g.MaxWeight {
		t.Errorf("%s comes back as %s", render(t, g), render(t, again))
	}
}

// fuzzFormat is FuzzLoad for one format. pack, if set, makes a file of the bytes.
func fuzzFormat(f *testing.F, name string, pack func(string) string, seeds ...sample) {
	for _, s := range seeds {
		f.Add(s.content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		if pack != nil {
			content = pack(content)
		}
		checkAnyInput(t, graph.Source{Reader: strings.NewReader(content), Format: name})
	})
}

func FuzzGraphML(f *testing.F) { fuzzFormat(f, "graphml", nil, graphMLs...) }
func FuzzGEXF(f *testing.F)    { fuzzFormat(f, "gexf", nil, gexfs...) }
func FuzzGML(f *testing.F)     { fuzzFormat(f, "gml", nil, gmls...) }
func FuzzPajek(f *testing.F)   { fuzzFormat(f, "pajek", nil, pajeks...) }
func FuzzTNTP(f *testing.F)    { fuzzFormat(f, "tntp", nil, tntps...) }
func FuzzNumPy(f *testing.F)   { fuzzFormat(f, "npz", nil, arrays...) }

func FuzzArrow(f *testing.F) {
	file, stream := soundArrow(f)
	fuzzFormat(f, "arrow", nil, sample{content: file}, sample{content: stream}, sample{content: string(read(f, "testdata/old.feather"))})
}

// Checksums would stop most changes to a whole file, so these change one part.

func FuzzSheet(f *testing.F) {
	fuzzFormat(f, "xlsx", func(rows string) string { return workbookOf("a", rows) }, sample{content: headerRow + pairRow},
		sample{content: pairRow + `<row r="2"><c r="B2" s="1"><v>3</v></c></row></sheetData><mergeCells><mergeCell ref="A1:A2"/></mergeCells><sheetData>`})
}

func FuzzParquetPage(f *testing.F) {
	for encoding := range uint8(10) {
		f.Add([]byte("\x80\x01\x04\x03\x02\x00\x01\x00\x00\x00\x01\x00\x00\x00\x80\x01\x04\x03\x02\x00\x00\x00\x00\x00abc"), uint8(0), encoding, encoding%8)
	}
	f.Fuzz(func(t *testing.T, content []byte, codec, encoding, kind uint8) {
		p := page{content: content, size: len(content) << (codec / 8 % 2), rows: 3, optional: kind&8 != 0,
			codec: format.CompressionCodec(codec % 8), encoding: format.Encoding(encoding % 10), kind: format.Type(kind % 8)}
		checkAnyInput(t, graph.Source{Reader: strings.NewReader(p.file(t))})
	})
}

// An indented row is never taken by the fast reader of plain rows.
func FuzzPlainRowsAgreeWithTheRest(f *testing.F) {
	for _, row := range []string{"1 2 3", "01 2 3", "0\t0 .5", "12345678 1234567890 1.", "1 2 12345678.1234567 \r", "1 2 123456789", "1 2 0.12345678", "1 2 3e2", "1 2"} {
		f.Add(row)
	}
	f.Fuzz(func(t *testing.T, row string) {
		if strings.ContainsAny(strings.TrimSuffix(row, "\r"), "\r\n\ufeff\x00") {
			t.Skip()
		}
		var results [2]string
		for i, indent := range []string{"", " "} {
			padding := strings.Repeat("1 2 3\n", 20)
			source := graph.Source{Reader: strings.NewReader(padding + indent + row + "\n" + padding), Format: "edges", Delimiter: ' ', Encoding: "utf-8"}
			if g, _, err := load(t, source, graph.Resources{}); err != nil {
				results[i] = err.Error()
			} else {
				results[i] = render(t, g)
			}
		}
		if results[0] != results[1] {
			t.Errorf("%q:\nfast    %s\ngeneral %s", row, results[0], results[1])
		}
	})
}

func FuzzSideFiles(f *testing.F) {
	for _, s := range seedSets {
		f.Add(s.content)
	}
	g := mustLoad(f, graph.Source{Reader: strings.NewReader(listedGraph)}, graph.Resources{})
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, content string) {
		path := write(t, folder+"/side.csv", content)
		_, seedsErr := readSeeds(path)
		_, listErr := g.ReadVertices(path)
		_, _, addErr := load(t, graph.Source{Reader: strings.NewReader("1 2"), Vertices: path}, graph.Resources{})
		for _, err := range []error{seedsErr, listErr, addErr} {
			if err != nil && !errors.Is(err, fault.ErrInput) {
				t.Error(err)
			}
		}
	})
}

// Random bytes seldom make a table, so here each byte picks a cell.
func FuzzTables(f *testing.F) {
	cells := []string{"0", "1", "", "a", "b", "2", "3", "x", "-1", "0.5", "id", "u", "v", "directed", "cost", "reverse_cost", "oneway", "relation", "index", `"a"`, "#a", "X1"}
	flags := []string{"", "", "--format matrix", "--format matrix --header", "--format sif", "--bipartite", "--undirected --unweighted", "--no-header"}
	f.Add([]byte{2, 3, 4, 3, 0, 1, 4, 1, 0}, uint8(2), uint8(0))
	f.Add([]byte{10, 11, 12, 14, 15, 1, 3, 4, 8, 5}, uint8(4), uint8(8))
	f.Fuzz(func(t *testing.T, picks []byte, width, style uint8) {
		var content string
		for row := range slices.Chunk(picks, int(width%6)+1) {
			var fields []string
			for _, pick := range row {
				fields = append(fields, cells[int(pick)%len(cells)])
			}
			content += strings.Join(fields, []string{",", " ", "\t", "::"}[style/8%4]) + "\n"
		}
		source := sourceOf(t, "g", flags[style%8])
		source.Reader, source.Ratings = strings.NewReader(content), style >= 224
		if _, _, err := load(t, source, graph.Resources{}); err != nil && !errors.Is(err, fault.ErrInput) {
			t.Errorf("%q: %v", content, err)
		}
	})
}
