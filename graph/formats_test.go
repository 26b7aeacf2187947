package graph_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
)

const banner = "%%MatrixMarket matrix "

var matrices = []sample{
	{name: "general", content: banner + "coordinate real general\n% note\n\n3 3 2\n1 2 .5\n\n2 1 0\n", want: "1>2=0.5; 2>1=0; 3"},
	{name: "sloppy", content: " %MATRIXMARKET  Matrix Coordinate Pattern Symmetric \r\n2 2 2\r\n2 1\r\n2 2\r\n", want: "1-2; 2-1 2"},
	{name: "bannerless.mtx", content: "2 2 1\n1 2 7\n", want: "1>2=7; 2"},
	{name: "skew", flags: "--signed", content: banner + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", want: "1>2=-3; 2>1=3"},
	{name: "skew unsigned", content: banner + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", refusal: "negative"},
	{name: "dense", content: banner + "array real general\n2 2\n0\n5\n6\n0.0\n", want: "1>2=6; 2>1=5"},
	{name: "dense symmetric", content: banner + "array real symmetric\n2 2\n1\n2\n3\n", want: "1-1=1 2=2; 2-1=2 2=3"},
	{name: "dense skew", flags: "--unweighted", content: banner + "array real skew-symmetric\n3 3\n1\n0\n3\n", want: "1-2; 2-1 3; 3-2"},
	{name: "oblong", content: banner + "coordinate pattern general\n1 2 1\n1 1\n", want: "column:1; column:2; row:1>column:1"},
	{name: "complex", content: banner + "coordinate complex hermitian\n2 2 1\n2 1 1 1\n", refusal: "complex"},
	{name: "complex pattern", flags: "--unweighted", content: banner + "coordinate complex hermitian\n2 2 1\n2 1 1 1\n", want: "1-2; 2-1"},
	{name: "cut", content: banner + "coordinate pattern general\n3 3 57\n1 2\n", refusal: "57"},
	{name: "overfull", content: banner + "array real general\n1 1\n1\n2\n", refusal: "holds 2"},
	{name: "from zero", content: banner + "coordinate pattern general\n3 3 1\n0 2\n", refusal: "line 3: there is no vertex 0"},
	{name: "vector", content: "%%MatrixMarket vector coordinate real general\n3 1\n", refusal: "vector"},
	{name: "columns", flags: "--columns 1,2", content: banner + "coordinate pattern general\n1 1 0\n", refusal: "--columns"},
}

var problems = []sample{
	{name: "paths", content: "c a \"road\np sp 3 2\nc more\na 1 2 7\na 2 1 8\n", want: "1>2=7; 2>1=8; 3"},
	{name: "colours", content: "p edge 2 1\nn 1 5\ne 1 2\n", want: "1-2; 2-1"},
	{name: "cut", content: "p sp 3 57\na 1 2 7\n", refusal: "57"},
	{name: "beyond", content: "p sp 3 1\na 1 4 7\n", refusal: "no vertex 4"},
	{name: "cut line", content: "p sp 3 1\na 1 2", refusal: "weight is missing"},
	{name: "formula", content: "p cnf 3 1\n1 -2 0\n", refusal: "cnf"},
	{name: "headless.gr", content: "a 1 2 3\n", refusal: "p sp"},
}

var neighbourLists = []sample{
	{name: "by content", content: "% note\n4 2\n2 4\n1\n\n% note\n1\n\n", want: "1-2 4; 2-1; 3; 4-1"},
	{name: "weights.graph", content: "2 1 011 2\n5 5 2 0.5\n6 6 1 0.5\n", want: "1-2=0.5; 2-1=0.5"},
	{name: "directed.graph", content: "2 1\n2\n\n", want: "1>2; 2", warning: "read as directed"},
	{name: "uneven.graph", content: "2 1 1\n2 3\n1 4\n", refusal: "another weight"},
	{name: "one-sided.graph", content: "3 1\n2\n3\n\n", refusal: "only one"},
	{name: "cut.graph", content: "3 57\n2\n1\n", refusal: "57"},
	{name: "edges.graph", content: "1 2\n2 3\n", refusal: "--format edges"},
	{name: "told.graph", flags: "--format edges", content: "1 2\n2 3\n", want: path},
	{name: "networkx.adjlist", content: "# note\na b c\nb c # note\nd\n", want: "a>b c; b>c; c; d"},
	{name: "quoted.adj", content: "\"New York\" b\n", refusal: "--delimiter"},
	{name: "commas.adj", flags: "--delimiter ,", content: "\"New York\",b\n", want: "New York>b; b"},
	{name: "colons", flags: "--format adjacency --undirected", content: "1: 2, 3\n2: 1\n", want: "1-2 3; 2-1; 3-1"},
}

func TestMatrixMarket(t *testing.T)   { checkSamples(t, matrices) }
func TestDIMACS(t *testing.T)         { checkSamples(t, problems) }
func TestNeighbourLists(t *testing.T) { checkSamples(t, neighbourLists) }

// The files span many chunks, and the hub's line is longer than one.
func TestLargeFilesAgreeAcrossFormats(t *testing.T) {
	const n = 60_000
	var edges, mtx, dimacs, metis, lists bytes.Buffer
	fmt.Fprintf(&mtx, banner+"coordinate pattern symmetric\n%d %d %d\n", n, n, n-1)
	fmt.Fprintf(&dimacs, "p edge %d %d\n", n, n-1)
	fmt.Fprintf(&metis, "%d %d\n", n, n-1)
	lists.WriteString("1 ")
	for v := 2; v <= n; v++ {
		fmt.Fprintln(&edges, v, 1)
		fmt.Fprintln(&mtx, v, 1)
		fmt.Fprintln(&dimacs, "e", v, 1)
		fmt.Fprint(&metis, v, " ")
		fmt.Fprint(&lists, v, " ")
	}
	metis.WriteString(strings.Repeat("\n% a leaf\n1", n-1))
	want := fingerprint(t, mustLoad(t, graph.Source{Reader: &edges, Undirected: true}, graph.Resources{}))
	for name, content := range map[string]*bytes.Buffer{"g.mtx": &mtx, "g.gr": &dimacs, "g.graph": &metis, "g.adj": &lists} {
		if fingerprint(t, mustLoad(t, graph.Source{Path: name, Reader: content, Undirected: true}, graph.Resources{})) != want {
			t.Errorf("%s differs from the edge list", name)
		}
	}
}

func TestQuotedLineBreaksSurviveChunks(t *testing.T) {
	content := "source,target,note\r" + strings.Repeat("1,2,\"a\r3,4,b\r\"\r", 60_000)
	checkSamples(t, []sample{
		{name: "sound", content: content + "2,3,\r", want: path},
		{name: "first of many faults", content: content + strings.Repeat("2,,\r", 200_000), refusal: "line 180002:"},
	})
}

func TestDeclaredSizeBeyondMemory(t *testing.T) {
	for _, content := range []string{"p sp 2000000000 0\n", banner + "coordinate real general\n1 2000000000 0\n", "2000000000 0\n"} {
		_, _, err := load(t, graph.Source{Path: "g.graph", Reader: strings.NewReader(content)}, graph.Resources{})
		if !errors.Is(err, memory.ErrLimit) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

func gzipped(tb testing.TB, text []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := w.Write(text); err != nil || w.Close() != nil {
		tb.Fatal("cannot compress")
	}
	return out.Bytes()
}

func TestCompression(t *testing.T) {
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, packed := range map[string][]byte{
		"gzip": gzipped(t, []byte(cleanRoads)), "zstd": encoder.EncodeAll([]byte(cleanRoads), nil), "bzip2": read(t, "testdata/roads.csv.bz2"),
	} {
		g := mustLoad(t, graph.Source{Reader: iotest.OneByteReader(bytes.NewReader(packed))}, graph.Resources{})
		if got := render(t, g); got != roads || g.Describe().Compression != name {
			t.Errorf("%s: got %s from %+v", name, got, g.Describe())
		}
		for size := 10; size < len(packed); size++ {
			_, _, err := load(t, graph.Source{Path: name, Reader: bytes.NewReader(packed[:size])}, graph.Resources{})
			wantRefusal(t, err, name)
		}
	}
	_, _, err = load(t, graph.Source{Reader: strings.NewReader("\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00")}, graph.Resources{})
	wantRefusal(t, err, "window")
}

func TestFolderOfParts(t *testing.T) {
	folder := t.TempDir()
	part := func(name, content string) string { return write(t, filepath.Join(folder, name), content) }
	part("_SUCCESS", "")
	part(".part-0.crc", "\x00")
	parts := []string{
		part("part-0.csv", "target,source,weight\n"),
		part("part-1.csv", ""),
		part("part-2.csv.gz", string(gzipped(t, []byte("target,source,weight\nBob,Zoë,1.5\n")))),
		part("part-3.csv", "target,source,weight\nCy,Bob,2\n"),
		part("year=2/part-0.csv", "Cy,Zoë,9"),
	}
	source := graph.Source{Path: folder}
	if got := render(t, mustLoad(t, source, graph.Resources{})); got != roads {
		t.Errorf("got %s", got)
	}
	if got := source.Files(); !slices.Equal(got, parts) {
		t.Errorf("the files are %q", got)
	}
	part("part-4.csv", cleanRoads)
	_, _, err := load(t, source, graph.Resources{})
	wantRefusal(t, err, "part-4.csv, line 1: the header differs")
	_, _, err = load(t, graph.Source{Path: t.TempDir()}, graph.Resources{})
	wantRefusal(t, err, "no data files")
	_, _, err = load(t, graph.Source{Path: filepath.Join(folder, "missing.txt")}, graph.Resources{})
	wantRefusal(t, err, "missing.txt")
}

func TestGraphalyticsCompanions(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "g")
	source := graph.Source{Path: write(t, stem+".e", "1 2 0.5\n"), Vertices: write(t, "more.txt", "4\n")}
	files := []string{source.Path, write(t, stem+".properties", "graph.g.directed = false\n"), write(t, stem+".v", "1\n2\n3"), source.Vertices}
	if got := render(t, mustLoad(t, source, graph.Resources{})); got != "1-2=0.5; 2-1=0.5; 3; 4" {
		t.Errorf("got %s", got)
	}
	if got := source.Files(); !slices.Equal(got, files) {
		t.Errorf("the files are %q", got)
	}
}

func TestDescription(t *testing.T) {
	source := graph.Source{Path: "g.csv", Reader: strings.NewReader("from;to\nb;a\na;b\na;a\na;a\na;c\n"), Undirected: true}
	g, log, err := load(t, source, graph.Resources{})
	if err != nil {
		t.Fatal(err)
	}
	want := "Read g.csv (edges, split at semicolons, header): 3 vertices, 3 edges from column from to to, undirected, unweighted, 2 repeats merged.\n"
	if got := log[slog.LevelInfo]; got != want {
		t.Errorf("got  %swant %s", got, want)
	}
	for _, row := range [][2]string{{"ids", "a to c"}, {"self-loops", "1"}, {"largest out-degree", "3"}, {"edges in memory", "36 B"}} {
		if rows := g.Describe().Rows(); !slices.Contains(rows, row) {
			t.Errorf("%q lacks %q", rows, row)
		}
	}
}
