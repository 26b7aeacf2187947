package htmlreport

import (
	"bytes"
	"context"
	"errors"
	"html"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/volley/volley/master"
)

// eventful returns the report of a job to which everything happened.
func eventful(batches int) *master.Report {
	r := &master.Report{
		Task: "ppr", Method: "walks", Graph: "web.txt", Vertices: 600000, Arcs: 9000000, Sources: 5000, Rows: 1234567,
		Workers: 2, Partition: "hash", ReplicationFactor: 1.25, Mode: "hybrid", Split: "walks",
		Seconds:   master.Seconds{Load: 2, Compute: 16, Total: 20},
		MemoryCap: 512 << 20, PeakMemory: 480 << 20, WorkerBudget: 220 << 20, GraphMemory: 40 << 20, ResumedBatches: 2,
		Curves:       &master.Curves{Working: master.Curve{A: 1 << 20, B: 1, C: 1 << 20}, Residual: master.Curve{A: 1 << 16, B: 1}},
		ModeSwitches: []master.ModeSwitch{{Batch: 5, Superstep: 3, Seconds: 7, To: "async", Reason: "few vertices are active"}},
		Recoveries:   []master.Recovery{{Batch: 8, Seconds: 9, Cause: "worker 3 fell silent", Workers: 2}},
		Figures:      map[string]float64{"mass left over": 0.125},
	}
	var done int64
	for i := range batches {
		size := int64(1) << min(i, 7)
		done += size
		b := master.BatchReport{Size: int(size), Training: i < batches/3, Seconds: 12 / float64(batches), Supersteps: 6,
			Messages: 1000 * size, NetworkBytes: size << 20, SpilledBytes: size >> 7 << 25, DiskBusySeconds: float64(size) / 256,
			WorkingMemory: (size + 1) << 20, ResidualMemory: done << 16, PeakMemory: (41+size)<<20 + done<<16, PredictedMemory: (50 + size) << 20}
		for step := 0; step < 6 && i < 160; step++ {
			b.Steps = append(b.Steps, master.StepReport{Async: i == 5 && step >= 3, Seconds: 0.3 / float64(step+1), Messages: 500 * size >> step})
		}
		r.Batches = append(r.Batches, b)
	}
	return r
}

func render(t *testing.T, r *master.Report) string {
	t.Helper()
	var page strings.Builder
	if err := Write(&page, r, Command{Line: r.Task, Settings: []Setting{{r.Task, r.Task, r.Task}}}); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

var tag = regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`)

// expectText compares what a reader sees, with one space between elements.
func expectText(t *testing.T, page string, present bool, phrases ...string) {
	t.Helper()
	text := strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(page, " "))), " ")
	for _, phrase := range phrases {
		if strings.Contains(text, phrase) != present {
			t.Errorf("%q should be on the page: %v", phrase, present)
		}
	}
}

func TestPageTellsWhatHappened(t *testing.T) {
	expectText(t, render(t, eventful(12)), true,
		"ppr on web.txt", "480 MiB of 512 MiB", "1,234,567",
		"Loading the graph: 2s (10%)", "Training batches: 4s (20%)", "Batches: 8s (40%)",
		"final output: 6s (30%)",
		"160 MiB went to scratch files", "2 batches came from a checkpoint",
		"Batch sizes", "Working memory by batch size", "W^1.00 + 1048576 bytes", "Residual memory by work done", "--memory cap",
		"Messages per superstep", "mode switch", "7s 6 3 async few vertices are active",
		"spilled to disk", "Disk time", "9s 9 2 worker 3 fell silent", "mass left over 0.125")
}

func TestABatchThatFailedTwiceCountsOnce(t *testing.T) {
	r := eventful(12)
	r.Recoveries = append(r.Recoveries, master.Recovery{Batch: 8, Cause: "lost nats://me:hunter2@host"})
	expectText(t, render(t, r), true, "1 batch had to be run again", "lost nats://***@host")
}

func TestPageLeavesOutWhatDidNotHappen(t *testing.T) {
	plain := &master.Report{Task: "khop", Batches: []master.BatchReport{{Size: 3, Seconds: 1}, {Size: 2, Seconds: 1}}}
	for _, r := range []*master.Report{{}, plain, {Curves: &master.Curves{}, Forecast: &master.Forecast{}}} {
		page := render(t, r)
		expectText(t, page, true, "Nothing was spilled")
		expectText(t, page, false, "Recoveries", "Mode switches", "Network and disk", "training batch", "The fit")
		if strings.Contains(page, "NaN") || strings.Contains(page, "ZgotmplZ") {
			t.Errorf("a value was lost in %s", page)
		}
	}
}

func TestDryRunShowsItsForecast(t *testing.T) {
	r := eventful(4)
	r.Forecast = &master.Forecast{Seconds: 90, PeakMemory: 400 << 20, Rows: 100000, OutputBytes: 3 << 20,
		Batches: []master.PlannedBatch{{Size: 150, Count: 7, PredictedMemory: 200 << 20}}}
	expectText(t, render(t, r), true, "Dry run of ppr", "time 1m30s", "rows 100,000", "output size 3.0 MiB", "7 150 200 MiB")
}

func TestCurvePassesThroughPointsThatFitIt(t *testing.T) {
	for _, f := range memoryFigures(eventful(12))[:2] {
		later, training, curve := f.Series[0].Points, f.Series[1].Points, f.Series[2].Points
		first, last := training[0], later[len(later)-1]
		if curve[0] != first || math.Abs(curve[len(curve)-1].Y/last.Y-1) > 1e-9 {
			t.Errorf("%s: the curve runs from %v to %v, the points from %v to %v", f.Title, curve[0], curve[len(curve)-1], first, last)
		}
	}
}

func TestLongJobMakesASmallPageThatKeepsItsPeaks(t *testing.T) {
	r := eventful(30000)
	r.Batches[12345].Seconds = 77
	page := render(t, r)
	if len(page) > 1<<20 {
		t.Errorf("the page has %d bytes", len(page))
	}
	expectText(t, page, true, "29800 more are in the JSON report", "greatest of 250 batches", "960 of 180,000 were recorded", "80 s")
}

const markup = `"></title></text></svg><script>document.title='ran'</script><img src=/fetched>`

// setStrings puts text in every string of a value, map keys included.
func setStrings(v reflect.Value, text string) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(text)
	case reflect.Map:
		v.SetMapIndex(reflect.ValueOf(text), reflect.Zero(v.Type().Elem()))
	case reflect.Slice:
		for i := range v.Len() {
			setStrings(v.Index(i), text)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			setStrings(v.Field(i), text)
		}
	}
}

func pageWithMarkup(t *testing.T) string {
	r := eventful(12)
	setStrings(reflect.ValueOf(r).Elem(), markup)
	return render(t, r)
}

func expectOnlyText(t *testing.T, page string) {
	t.Helper()
	if strings.Contains(page, "<script") || strings.Contains(page, "<img") {
		t.Error("a name became markup")
	}
	expectText(t, page, true, markup+" on "+markup, markup+" in the batch", "9 2 "+markup)
}

func TestNamesStayText(t *testing.T) { expectOnlyText(t, pageWithMarkup(t)) }

func TestWriteErrorIsReturned(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	if err := Write(writer, eventful(3), Command{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestChromiumShowsThePageAndFetchesNothing(t *testing.T) {
	chromium, err := exec.LookPath("chromium")
	if err != nil || testing.Short() {
		t.Skip("needs chromium on PATH, and no -short")
	}
	page := pageWithMarkup(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if path := request.URL.Path; path != "/" && path != "/favicon.ico" {
			t.Errorf("the page fetched %s", path)
		}
		_, _ = io.WriteString(w, page)
	}))
	defer server.Close()

	args := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--user-data-dir=" + t.TempDir(), "--dump-dom"}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	browser := exec.CommandContext(ctx, chromium, append(args, server.URL)...)
	var log bytes.Buffer
	browser.Stderr = &log
	shown, err := browser.Output()
	// Bad SVG and anything that the page's policy blocks are logged to the console.
	if err != nil || strings.Contains(log.String(), ":CONSOLE") {
		t.Fatalf("%v: %s", err, &log)
	}
	expectOnlyText(t, string(shown))
	if pictures := strings.Count(string(shown), "</svg>\n<figcaption>"); pictures != 9 {
		t.Errorf("the browser shows %d figures", pictures)
	}
}
