package output

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

func (s sample) shownOn(terminal Terminal, blockSize int) (string, error) {
	var screen strings.Builder
	terminal.Writer = &screen
	sink, err := terminal.OpenRows(Target{}, s.Layout)
	if err == nil {
		err = s.feed(blockSize, sink.Write)
	}
	if err == nil {
		err = sink.Commit()
	}
	return screen.String(), err
}

// rowsOfEach gives each source so many rows of one hop.
func rowsOfEach(sources, each int) (s sample) {
	s.Layout = rows.Layout{Result: hops, Sources: numbered(sources), Vertices: numbered(each)}
	for row := range sources * each {
		s.Block.Sources, s.Block.Vertices = append(s.Block.Sources, uint32(row/each)), append(s.Block.Vertices, uint32(row%each))
		s.Values = append(s.Values, 1)
	}
	return s
}

func TestFullTableEndsASlowJob(t *testing.T) {
	s := rowsOfEach(100, 15)
	got, err := s.shownOn(Terminal{Patience: time.Nanosecond}, 15)
	if !errors.Is(err, ErrShown) || strings.Count(got, "\n") != tableRows+5 || !strings.Contains(got, "about 1480 more rows; --out") {
		t.Errorf("got %v and\n%s", err, got)
	}
	if got, err = s.shownOn(Terminal{Patience: time.Hour}, 15); err != nil || !strings.Contains(got, "1480 more of 1500 rows") {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestScoresAreRanked(t *testing.T) {
	s := sample{Layout: rows.Layout{Result: tasks.Result{Shape: tasks.PerVertex, Columns: []tasks.Column{{Name: "score"}}}, Vertices: numbered(100)}}
	for vertex := range uint32(100) {
		s.Block.Sources, s.Block.Vertices, s.Values = append(s.Block.Sources, 0), append(s.Block.Vertices, vertex), append(s.Values, float64(vertex%50))
	}
	got, err := s.shownOn(Terminal{Patience: time.Nanosecond}, 7)
	check(t, err)
	lines := strings.Split(got, "\n")
	for row, vertex := range map[int]uint32{0: 49, 1: 99, 2: 48, 19: 90} {
		if want := string(numbered(100).Append(nil, vertex)); strings.Fields(lines[3+row])[1] != want {
			t.Errorf("row %d is not that of %s in\n%s", row, want, got)
		}
	}
}

func TestTableFitsTheWindow(t *testing.T) {
	s := sample{Layout: rows.Layout{Result: tasks.Result{Shape: tasks.PerVertex}, Vertices: labels{strings.Repeat("name", 14)}}}
	s.Block.Sources, s.Block.Vertices = []uint32{0}, []uint32{0}
	for range 8 {
		s.Columns, s.Values = append(s.Columns, tasks.Column{Name: "f"}), append(s.Values, 1.0/3)
	}
	for width, want := range map[int]string{300: "0.3333333333333333 │\n", 150: "name │ 0.333333 │", 120: "… │ 0.333333 │", 60: "0.333333 │ … │\n"} {
		got, err := s.shownOn(Terminal{Width: width}, 1)
		check(t, err)
		if first, _, _ := strings.Cut(got, "\n"); utf8.RuneCountInString(first) > width || !strings.Contains(got, want) {
			t.Errorf("in %d columns:\n%s", width, got)
		}
	}
}

func TestSizeIsForecastEarly(t *testing.T) {
	block := rows.Block{Sources: make([]uint32, forecastPeriod/4)}
	for _, c := range []struct {
		sources int
		free    int64
		want    string
	}{
		{100, 1 << 40, ""},
		{100, 1 << 20, "about 52 million rows and take about 500"},
		{10_000, 1 << 40, "about 5.2 billion rows and take about 48.8 GiB; --summary, fewer --hops"},
	} {
		var log strings.Builder
		w := newSizeWatch(Target{Log: slog.New(slog.NewTextHandler(&log, nil))}, rows.Layout{Result: hops, Sources: numbered(c.sources)})
		w.free = func(string) (int64, bool) { return c.free, true }
		for source := range uint32(12) {
			block.Sources[block.Len()-1] = source
			w.written.Add(10 * int64(block.Len()))
			w.see(block)
		}
		got := log.String()
		if !strings.Contains(got, c.want) || strings.Count(got, "\n") != min(len(c.want), 1) || strings.Contains(got, "disk") != (c.free == 1<<20) {
			t.Errorf("%d sources, %d bytes free: %s", c.sources, c.free, got)
		}
	}
}
