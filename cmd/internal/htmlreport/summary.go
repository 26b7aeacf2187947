package htmlreport

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master"
)

// totals are sums over a job's batches.
type totals struct {
	seconds, trainingSeconds, diskBusy float64
	training, supersteps               int
	messages, network, spilled         int64
}

func sum(batches []master.BatchReport) (t totals) {
	for _, b := range batches {
		t.seconds += b.Seconds
		t.diskBusy += b.DiskBusySeconds
		t.supersteps += b.Supersteps
		t.messages += b.Messages
		t.network += b.NetworkBytes
		t.spilled += b.SpilledBytes
		if b.Training {
			t.training++
			t.trainingSeconds += b.Seconds
		}
	}
	return t
}

func facts(r *master.Report) []fact {
	t := sum(r.Batches)
	return []fact{
		{"Time", seconds(r.Seconds.Total), seconds(r.Seconds.Compute) + " computing"},
		{"Peak memory", memory.Format(r.PeakMemory), "of " + memory.Format(r.MemoryCap) + " allowed"},
		{"Workers", count(r.Workers), "partition " + r.Partition},
		{"Batches", count(len(r.Batches)), count(t.training) + " for training"},
		{"Messages", count(t.messages), "in " + several(t.supersteps, "superstep", "supersteps")},
		{"Rows", count(r.Rows), ""},
	}
}

// A phase is a share of the job's time. Class picks its colour.
type phase struct {
	Class, Name, Time string
	Percent           float64
}

func phases(r *master.Report) (list []phase) {
	t := sum(r.Batches)
	// The phases must not add up to more than the job, whatever batches overlap.
	inBatches := min(t.seconds, r.Seconds.Compute)
	training := inBatches * share(t.trainingSeconds, t.seconds)
	add := func(class, name string, s float64) {
		if percent := 100 * share(s, r.Seconds.Total); percent >= 0.05 {
			list = append(list, phase{class, name, seconds(s), percent})
		}
	}
	add("load", "Loading the graph", r.Seconds.Load)
	add("training", "Training batches", training)
	add("batches", "Batches", inBatches-training)
	add("rest", "Lost attempts, waiting and final output", r.Seconds.Total-r.Seconds.Load-inBatches)
	return list
}

// findings states what cost time, and the flag that changes it where one does.
func findings(r *master.Report) (list []string) {
	t := sum(r.Batches)
	say := func(holds bool, format string, args ...any) {
		if holds {
			list = append(list, fmt.Sprintf(format, args...))
		}
	}
	say(r.Seconds.Load > 1 && r.Seconds.Load > r.Seconds.Total/2,
		"Loading took most of the time. A text graph opens much faster once \"volley import\" has made it a .vgraph.")
	say(len(r.Recoveries) > 0, "%s had to be run again; the causes are under Recoveries.", several(repeatedBatches(r), "batch", "batches"))
	say(r.ResumedBatches > 0, "%s came from a checkpoint.", several(r.ResumedBatches, "batch", "batches"))
	say(r.EdgesStreamed, "Edges were streamed from disk. With enough --memory, and --spill auto, they stay in memory.")
	say(t.spilled > 0, "%s went to scratch files, and the disk was busy for %s. With --spill auto, more --memory or more --batches spill less.",
		memory.Format(t.spilled), seconds(t.diskBusy))
	say(t.network > 0, "Workers sent each other %s, or %s for each second of computing.",
		memory.Format(t.network), memory.Format(int64(share(float64(t.network), t.seconds))))
	say(t.supersteps > len(r.Batches), "The average superstep took %s and carried %s.",
		seconds(share(t.seconds, float64(t.supersteps))), several(t.messages/int64(max(t.supersteps, 1)), "message", "messages"))
	say(len(r.ModeSwitches) > 0, "The mode was switched %s; the reasons are under Supersteps.", several(len(r.ModeSwitches), "time", "times"))
	say(t.training > 0 && r.Forecast == nil, "Training batches do real work: their rows are part of the result.")
	say(t.spilled == 0 && !r.EdgesStreamed && len(r.Recoveries) == 0, "Nothing was spilled to disk, and nothing was run twice.")
	return list
}

// repeatedBatches counts a batch once, however many attempts it took.
func repeatedBatches(r *master.Report) int {
	return len(slices.CompactFunc(slices.Clone(r.Recoveries), func(a, b master.Recovery) bool { return a.Batch == b.Batch }))
}

func share(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return part / whole
}

func seconds(s float64) string { return display.Duration(time.Duration(s * float64(time.Second))) }

// count writes a number that is not negative in groups of three digits.
func count[T int | int64](n T) string {
	digits := []byte(strconv.FormatInt(int64(n), 10))
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = slices.Insert(digits, at, ',')
	}
	return string(digits)
}

func several[T int | int64](n T, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return count(n) + " " + many
}
