package output

import (
	"bytes"
	"log/slog"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

func TestNumbersAreShortAndWholeOnesPlain(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0", 3: "3", -42: "-42", 1e6: "1000000", 1e21: "1000000000000000000000", 1 << 53: "9007199254740992",
		1 << 63: "9223372036854776000", 0.1: "0.1", 1.0 / 1024: "0.0009765625", 1234567.5: "1234567.5",
		0.0001: "0.0001", 0.00001: "1e-05", 5e-324: "5e-324", math.Inf(1): "Infinity", math.Inf(-1): "-Infinity", math.NaN(): "NaN",
	} {
		if got := string(appendNumber(nil, value)); got != want {
			t.Errorf("%g is written %s, want %s", value, got, want)
		}
	}
}

func TestCachedNumbersReadBackExactly(t *testing.T) {
	random, cache := rand.New(rand.NewPCG(1, 2)), new(numberCache)
	values := []float64{0, 1, math.MaxFloat64, -math.SmallestNonzeroFloat64}
	for len(values) < 2*len(cache) {
		if value := math.Float64frombits(random.Uint64()); !math.IsNaN(value) {
			values = append(values, value, float64(len(values))/1024)
		}
	}
	for range 50000 {
		value := values[random.IntN(len(values))]
		text := string(cache.append([]byte("x"), value))
		if got, err := strconv.ParseFloat(text[1:], 64); err != nil || got != value || text[0] != 'x' {
			t.Fatalf("%g is written %s", value, text)
		}
	}
}

// perVertex has a row for each id, with the value 1.
func perVertex(ids ...string) sample {
	s := sample{Layout: rows.Layout{Result: tasks.Result{Shape: tasks.PerVertex, Columns: scores.Columns}, Vertices: labels(ids)}}
	for i := range ids {
		s.Block = rows.Block{Sources: append(s.Block.Sources, 0), Vertices: append(s.Block.Vertices, uint32(i)), Values: append(s.Values, 1)}
	}
	return s
}

func TestSpreadsheetGuard(t *testing.T) {
	for id, want := range map[string]string{
		"=1+1": "'=1+1", "=": "'=", "+cmd|x": "'+cmd|x", "-2+SUM(A1)": "'-2+SUM(A1)", "@a!b": "'@a!b", `=f("a",b)`: `"'=f(""a"",b)"`,
		"-5": "-5", "+4420": "+4420", "@handle": "@handle", "a=b": "a=b", "f(x)": "f(x)", "'x": "'x",
	} {
		var log bytes.Buffer
		got := perVertex(id, id).text(t, Target{Log: slog.New(slog.NewTextHandler(&log, nil))})
		if got != "vertex,score\n"+want+",1\n"+want+",1\n" {
			t.Errorf("%s is written %q, want %s", id, got, want)
		}
		if warnings := strings.Count(log.String(), "--raw-ids"); (warnings == 1) != (id != want) || warnings > 1 {
			t.Errorf("%s gave %d warnings", id, warnings)
		}
	}
}

func TestOnlySpreadsheetFormatsAreGuarded(t *testing.T) {
	s := randomSample(paths, labels{"=a", "=b", "=c"}, 20)
	for ending, guarded := range map[string]bool{".csv": true, ".tsv": true, ".jsonl": false, ".parquet": false, ".npz": false} {
		target := fileTarget(t, ending, tight)
		target.RawIDs = false
		check(t, s.writeTo(target, 20))
		for _, line := range readBack(t, target.Path, s.Layout) {
			for _, c := range line {
				if c.isText && strings.HasPrefix(c.text, "'") != guarded {
					t.Fatalf("%s holds %s", ending, c.text)
				}
			}
		}
	}
}

func TestJSONLinesStayValid(t *testing.T) {
	s, target := perVertex("bad\xff", "7"), fileTarget(t, ".jsonl", tight)
	s.Values[0] = math.Inf(1)
	check(t, s.writeTo(target, 1))
	const want = `{"vertex":"bad\ufffd","score":null}` + "\n" + `{"vertex":"7","score":1}` + "\n"
	if got := string(readFile(t, target.Path)); got != want {
		t.Errorf("got %s", got)
	}
}

func TestTableShowsFirstRowsAndCountsTheRest(t *testing.T) {
	s := sample{
		Layout: rows.Layout{Result: paths, Sources: labels{"ann"}, Vertices: labels{"ann", "007"}},
		Block:  rows.Block{Sources: []uint32{0, 0}, Vertices: []uint32{0, 1}, Values: []float64{0, -1, 2.5, 0}},
	}
	const want = `┌────────┬────────┬──────────┬──────────┐
│ source │ target │ distance │ previous │
├────────┼────────┼──────────┼──────────┤
│ ann    │ ann    │        0 │          │
│ ann    │ 007    │      2.5 │      ann │
└────────┴────────┴──────────┴──────────┘
`
	if got := s.text(t, Target{Table: true}); got != want {
		t.Errorf("got\n%s", got)
	}
	if got := randomSample(hops, numbered(5), 0).text(t, Target{Table: true}); got != "No rows.\n" {
		t.Errorf("got\n%s", got)
	}
	long := randomSample(hops, numbered(50), 1000).text(t, Target{Table: true})
	if strings.Count(long, "\n") != tableRows+5 || !strings.Contains(long, "980 more of 1000 rows") {
		t.Errorf("got\n%s", long)
	}
}

func TestTableSendsNoControlsToTheTerminal(t *testing.T) {
	got := perVertex("\x1b]0;title\a", "a\rb\nc", "\u009b31m", "\x9b31m", "\u202eabc", strings.Repeat("long", 500)).text(t, Target{Table: true})
	hidden := func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }
	if !utf8.ValidString(got) || strings.ContainsFunc(got, hidden) || !strings.Contains(got, `"a\rb\nc"`) || len(got) > 2000 {
		t.Errorf("got %q", got)
	}
}
