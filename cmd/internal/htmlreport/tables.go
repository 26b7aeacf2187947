package htmlreport

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master"
)

const mostRows = 200

type table struct {
	Title   string
	Folded  bool
	Header  []cell
	Rows    [][]cell
	Omitted int
	// numbers is how many columns of numbers come before those of text.
	numbers int
}

type cell struct {
	Value  string
	IsText bool
}

func newTable(title string, numbers int, header ...string) table {
	t := table{Title: title, numbers: numbers}
	t.Header = t.cells(header)
	return t
}

func (t *table) cells(values []string) (cells []cell) {
	for i, value := range values {
		cells = append(cells, cell{console.WithoutCredentials(value), i >= t.numbers})
	}
	return cells
}

func (t *table) add(values ...string) {
	if len(t.Rows) == mostRows {
		t.Omitted++
		return
	}
	t.Rows = append(t.Rows, t.cells(values))
}

func batchTable(r *master.Report) table {
	t := newTable("Every batch", 11, "batch", "size", "time", "supersteps", "messages", "network", "spilled", "disk queue",
		"predicted memory", "peak memory", "residual memory", "")
	t.Folded = len(r.Batches) > 3
	for i, b := range r.Batches {
		predicted, kind := "", ""
		if b.PredictedMemory > 0 {
			predicted = memory.Format(b.PredictedMemory)
		}
		if b.Training {
			kind = "training"
		}
		t.add(count(i+1), count(b.Size), seconds(b.Seconds), count(b.Supersteps), count(b.Messages),
			memory.Format(b.NetworkBytes), memory.Format(b.SpilledBytes), fmt.Sprintf("%.1f", b.DiskQueueLength),
			predicted, memory.Format(b.PeakMemory), memory.Format(b.ResidualMemory), kind)
	}
	return t
}

func switchTable(r *master.Report) table {
	t := newTable("Mode switches", 3, "at", "batch", "superstep", "to", "reason")
	for _, s := range r.ModeSwitches {
		t.add(seconds(s.Seconds), count(s.Batch+1), count(s.Superstep), s.To, s.Reason)
	}
	return t
}

func recoveryTable(r *master.Report) table {
	t := newTable("Attempts that failed", 3, "at", "batch", "workers", "cause")
	for _, recovery := range r.Recoveries {
		t.add(seconds(recovery.Seconds), count(recovery.Batch+1), count(recovery.Workers), recovery.Cause)
	}
	return t
}

func forecastTables(r *master.Report) []table {
	if r.Forecast == nil {
		return nil
	}
	whole := newTable("Expected of the whole job", 0)
	whole.add("time", seconds(r.Forecast.Seconds))
	whole.add("peak memory", memory.Format(r.Forecast.PeakMemory))
	whole.add("rows", count(r.Forecast.Rows))
	whole.add("output size", memory.Format(r.Forecast.OutputBytes))
	plan := newTable("Batches to follow", 3, "batches", r.Split+" each", "predicted memory")
	for _, b := range r.Forecast.Batches {
		plan.add(count(b.Count), count(b.Size), memory.Format(b.PredictedMemory))
	}
	return []table{whole, plan}
}

func settingsTable(command Command) table {
	t := newTable("Settings", 0, "flag", "value", "from")
	for _, s := range command.Settings {
		t.add("--"+s.Name, s.Value, s.Origin)
	}
	return t
}

func layoutTable(r *master.Report) table {
	t := newTable("Graph and layout", 0)
	shared, own := "", memory.Format(r.GraphMemory)
	if r.SharedGraphMemory > 0 {
		shared, own = memory.Format(r.SharedGraphMemory), ""
	}
	for _, row := range [][2]string{
		{"graph", r.Graph},
		{"vertices", count(r.Vertices)},
		{"arcs", count(r.Arcs)},
		{"sources", count(r.Sources)},
		{"method", r.Method},
		{"mode", r.Mode},
		{"partition", r.Partition},
		{"copies of the average vertex", fmt.Sprintf("%.3g", r.ReplicationFactor)},
		{"least degree mirrored", count(r.MirrorDegree)},
		{"the edges, which the workers of a process share", shared},
		{"a worker's budget", memory.Format(r.WorkerBudget)},
		{"of which its partition takes", own},
	} {
		if row[1] != "" && row[1] != "0" {
			t.add(row[:]...)
		}
	}
	return t
}

func figureTable(r *master.Report) table {
	t := newTable("The task's own figures", 0)
	for _, name := range slices.Sorted(maps.Keys(r.Figures)) {
		t.add(name, strconv.FormatFloat(r.Figures[name], 'g', 12, 64))
	}
	return t
}
