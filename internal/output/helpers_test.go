package output

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

var endings = []string{".csv", ".tsv", ".jsonl", ".csv.gz", ".tsv.zst", ".parquet", ".arrow", ".npz"}

var awkwardIDs = labels{"7", "007", "9223372036854775807", "-5", "a,b", "tab\there", `say "hi"`, "two\nlines", `back\slash`,
	" padded ", "Zoë", "東京", "🙂", "=1+1", "@x(y)", "<b>&", "\x1b[31m", "null", "a;b"}

// numbered names things by their numbers.
type numbered int

func (n numbered) Len() int { return int(n) }

func (numbered) Append(text []byte, number uint32) []byte {
	return strconv.AppendUint(text, uint64(number), 10)
}

// A sample is a whole result.
type sample struct {
	rows.Layout
	rows.Block
}

var (
	scores = tasks.Result{Shape: tasks.Ranked, Columns: []tasks.Column{{Name: "score"}}}
	hops   = tasks.Result{Columns: []tasks.Column{{Name: "hops", Kind: tasks.Whole}}}
	paths  = tasks.Result{Columns: []tasks.Column{{Name: "distance"}, {Name: "previous", Kind: tasks.Vertex}}}
	totals = tasks.Result{Shape: tasks.Summary, Columns: []tasks.Column{{Name: "reached", Kind: tasks.Whole}, {Name: "total"}}}
	states = tasks.Result{Shape: tasks.PerVertex, Columns: []tasks.Column{
		{Name: "state", Kind: tasks.Label, Labels: []string{"yes", "no, never", "=maybe"}}, {Name: "belief"}}}

	results = map[string]tasks.Result{"scores": scores, "hops": hops, "paths": paths, "totals": totals, "states": states}
)

// randomSample gives rows to some of the sources, never the first or the last.
func randomSample(result tasks.Result, names rows.Names, count int) sample {
	random := rand.New(rand.NewPCG(1, uint64(count)))
	s := sample{Layout: rows.Layout{Result: result, Sources: names, Vertices: names}}
	if result.Shape == tasks.PerVertex {
		s.Layout.Sources = nil
	}
	for row := range count {
		s.Block.Sources = append(s.Block.Sources, uint32(1+row*(names.Len()-2)/count))
		s.Block.Vertices = append(s.Block.Vertices, uint32(random.IntN(names.Len())))
		for _, column := range result.Columns {
			s.Values = append(s.Values, randomValue(random, column, names))
		}
	}
	return s
}

func randomValue(random *rand.Rand, column tasks.Column, names rows.Names) float64 {
	switch column.Kind {
	case tasks.Whole:
		return float64(random.Int64N(1 << random.IntN(62)))
	case tasks.Vertex:
		return float64(random.IntN(names.Len()+1) - 1)
	case tasks.Label:
		return float64(random.IntN(len(column.Labels)))
	}
	if random.IntN(2) == 0 {
		return float64(random.IntN(20)) / 16
	}
	return random.NormFloat64() * math.Pow(10, float64(random.IntN(60)-30))
}

// A cell is a number, a text, or absent.
type cell struct {
	number       float64
	text         string
	isText, none bool
}

func textCell(text string) cell { return cell{text: text, isText: true} }

// cells is what a reader should find, worked out apart from the writers.
func (s sample) cells() [][]cell {
	name := func(names rows.Names, number uint32) cell { return textCell(string(names.Append(nil, number))) }
	var table [][]cell
	for row := range s.Len() {
		var line []cell
		if s.Shape != tasks.PerVertex {
			line = append(line, name(s.Layout.Sources, s.Block.Sources[row]))
		}
		if s.Shape != tasks.Summary {
			line = append(line, name(s.Layout.Vertices, s.Block.Vertices[row]))
		}
		for i, column := range s.Columns {
			switch value := s.Values[row*len(s.Columns)+i]; {
			case column.Kind == tasks.Label:
				line = append(line, textCell(column.Labels[int(value)]))
			case column.Kind != tasks.Vertex:
				line = append(line, cell{number: value})
			case value < 0:
				line = append(line, cell{none: true})
			default:
				line = append(line, name(s.Layout.Vertices, uint32(value)))
			}
		}
		table = append(table, line)
	}
	return table
}

// feed gives the rows to write in blocks of one size, and spoils each block
// afterwards, as a caller that reuses it would.
func (s sample) feed(size int, write func(rows.Block) error) error {
	var b rows.Block
	for from, width := 0, len(s.Columns); from < s.Len(); from += size {
		to := min(from+size, s.Len())
		b.Sources = append(b.Sources[:0], s.Block.Sources[from:to]...)
		b.Vertices = append(b.Vertices[:0], s.Block.Vertices[from:to]...)
		b.Values = append(b.Values[:0], s.Values[from*width:to*width]...)
		if err := write(b); err != nil {
			return err
		}
		clear(b.Sources)
		clear(b.Vertices)
		clear(b.Values)
	}
	return nil
}

func (s sample) writeTo(target Target, blockSize int) error {
	sink, err := Open(target, s.Layout)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if err := s.feed(blockSize, sink.Write); err != nil {
		return err
	}
	return sink.Commit()
}

// fileTarget returns a target in a new folder. At the end of the test it checks
// that the sink gave back its memory and its scratch files.
func fileTarget(t testing.TB, ending string, memoryLimit int64) Target {
	scratch := t.TempDir()
	target := Target{Path: filepath.Join(t.TempDir(), "result"+ending), RawIDs: true,
		Memory: memory.NewAccount(memoryLimit), Scratch: outofcore.NewDir(scratch)}
	t.Cleanup(func() {
		left, _ := filepath.Glob(filepath.Join(scratch, "*", "spill-*"))
		if used := target.Memory.Usage().Used; used != 0 || len(left) > 0 {
			t.Errorf("the sink left %d bytes and the files %v", used, left)
		}
		target.Memory.Close()
		check(t, target.Scratch.Close())
	})
	return target
}

func (s sample) text(t *testing.T, target Target) string {
	t.Helper()
	var text bytes.Buffer
	target.Writer = &text
	check(t, s.writeTo(target, 7))
	return text.String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}
