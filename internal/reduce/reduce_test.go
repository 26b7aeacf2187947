package reduce

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

type names []string

func (n names) Len() int                            { return len(n) }
func (n names) Append(text []byte, i uint32) []byte { return append(text, n[i]...) }

var (
	ids   = names{"film:a", "film:b", "user:a", "user:film:c"}
	score = []tasks.Column{{Name: "score"}}
)

// A recorder keeps its rows as text, and how it was ended.
type recorder struct {
	layout rows.Layout
	lines  []string
	ends   []string
}

func (r *recorder) Write(b rows.Block) error {
	for i := range b.Len() {
		var line []byte
		if r.layout.Sources != nil {
			line = append(r.layout.Sources.Append(line, b.Sources[i]), ' ')
		}
		width := len(r.layout.Columns)
		r.lines = append(r.lines, fmt.Sprint(string(r.layout.Vertices.Append(line, b.Vertices[i])), b.Values[i*width:][:width]))
	}
	return nil
}

func (r *recorder) Commit() error { r.ends = append(r.ends, "commit"); return nil }
func (r *recorder) Abort()        { r.ends = append(r.ends, "abort") }

func run(t *testing.T, result tasks.Result, blocks ...rows.Block) (*recorder, error) {
	t.Helper()
	account, scratch, out := memory.NewAccount(8<<20), outofcore.NewDir(t.TempDir()), &recorder{}
	defer func() {
		if used := account.Usage().Used; used != 0 || scratch.Close() != nil {
			t.Errorf("%d bytes were not freed", used)
		}
	}()
	layout := rows.Layout{Result: result, Sources: ids[2:], Vertices: ids}
	chain, err := Open(layout, Resources{Memory: account, Scratch: scratch}, func(final rows.Layout) (rows.Sink, error) {
		out.layout = final
		return out, nil
	})
	if err != nil {
		return out, err
	}
	defer chain.Abort()
	for _, block := range blocks {
		if err := chain.Write(block); err != nil {
			return out, err
		}
	}
	if err = chain.Commit(); err == nil && chain.Rows() != int64(len(out.lines)) {
		t.Errorf("counted %d rows of %d", chain.Rows(), len(out.lines))
	}
	return out, err
}

func TestKeysRenameAndTrim(t *testing.T) {
	keys := []tasks.Key{{Name: "user", TrimPrefix: "user:"}, {Name: "item", TrimPrefix: "film:"}}
	out, err := run(t, tasks.Result{Columns: score, Keys: keys}, rows.Block{Sources: []uint32{0, 1}, Vertices: []uint32{1, 0}, Values: []float64{1, 2}})
	if got := fmt.Sprint(out.layout.Header(), out.lines, out.ends); err != nil || got != "[user item score] [a b[1] film:c a[2]] [commit]" {
		t.Error(got, err)
	}
}

func TestBestMatchesSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var blocks []rows.Block
		var all [][3]int
		for range random.IntN(40) {
			row := [3]int{random.IntN(5), random.IntN(2), random.IntN(4)}
			all = append(all, row)
			blocks = append(blocks, rows.Block{Sources: []uint32{uint32(row[1])}, Vertices: []uint32{uint32(row[2])}, Values: []float64{float64(row[0])}})
		}
		slices.SortFunc(all, func(a, b [3]int) int { return cmp.Or(b[0]-a[0], a[1]-b[1], a[2]-b[2]) })
		keep := 1 + random.IntN(50)
		var want []string
		for _, row := range all[:min(keep, len(all))] {
			want = append(want, fmt.Sprintf("%s %s[%d]", ids[2+row[1]], ids[row[2]], row[0]))
		}
		if out, err := run(t, tasks.Result{Columns: score, Best: keep}, blocks...); err != nil || !slices.Equal(out.lines, want) {
			t.Fatalf("got %v, %v; want %v", out.lines, err, want)
		}
	}
}

// A reverser stores each source's values, and emits their sum, last source first.
type reverser struct {
	tasks.ReduceEnv
	target uint32
}

func (r reverser) Add(source int, _ []uint32, values []float64) error {
	return r.Scratch.Put(uint32(source), raw.Bytes(values))
}

func (r reverser) Finish() error {
	for _, source := range []uint32{1, 0} {
		sum := 0.0
		err := r.Scratch.Read(source, func(record []byte) error {
			for _, value := range raw.As[float64](record) {
				sum += value
			}
			return nil
		})
		if err := errors.Join(err, r.Emit(source, r.target, []float64{sum})); err != nil {
			return err
		}
	}
	return nil
}

func reversed(target uint32) tasks.Result {
	start := func(env tasks.ReduceEnv) (tasks.Reducer, error) { return reverser{env, target}, nil }
	return tasks.Result{Columns: score, Reduce: &tasks.Reduction{Result: tasks.Result{Shape: tasks.Edges, Columns: score}, Start: start}}
}

func TestReducerHoldsMoreThanMemory(t *testing.T) {
	const count = 1 << 14
	ones := rows.Block{Sources: make([]uint32, count), Vertices: make([]uint32, count), Values: slices.Repeat([]float64{1}, count)}
	blocks := append(slices.Repeat([]rows.Block{ones}, 100), rows.Block{Sources: []uint32{0, 1}, Vertices: []uint32{0, 0}, Values: []float64{-1638399, 7}})
	out, err := run(t, reversed(2), blocks...)
	if got := fmt.Sprint(out.lines, out.ends); err != nil || got != "[film:b user:a[7] film:a user:a[1]] [commit]" {
		t.Error(got, err)
	}
}

func TestBadResultsAreRefused(t *testing.T) {
	for want, result := range map[string]tasks.Result{
		"emitted a row":  reversed(4),
		"number of keys": {Keys: []tasks.Key{{Name: "one"}}},
		"no value":       {Best: 1},
		"cannot give":    {Shape: tasks.Edges},
		"no Start":       {Reduce: &tasks.Reduction{}},
	} {
		out, err := run(t, result)
		if err == nil || !strings.Contains(err.Error(), want) || slices.Contains(out.ends, "commit") || len(out.ends) > 1 {
			t.Errorf("%s: got %v, and the output's ends were %v", want, err, out.ends)
		}
	}
}

func TestSummedRowsAddUpPerVertex(t *testing.T) {
	out, err := run(t, tasks.Result{Shape: tasks.Summed, Columns: []tasks.Column{{Name: "a"}, {Name: "b"}}, Best: 3},
		rows.Block{Sources: []uint32{0, 0, 1}, Vertices: []uint32{3, 1, 3}, Values: []float64{1, 2, 5, 6, 10, 20}})
	if got := fmt.Sprint(out.layout.Header(), out.lines); err != nil || got != "[vertex a b] [user:film:c[11 22] film:b[5 6] film:a[0 0]]" {
		t.Error(got, err)
	}
}
