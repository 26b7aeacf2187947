package phast

import (
	"math"
	"slices"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
)

var everyRow = func() (rows [vector.TalliedRows]uint32) {
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}()

// tallies reports whether all lanes can be summed up together.
func (k *kernel) tallies() bool { return k.Summary && k.h.Narrow && !k.HasLists() }

func (k *kernel) tally(rows []uint64, listed []uint32) {
	var tally vector.Tally
	tally.Take(rows, listed, uint32(k.sweep.Blank), k.Harmonic)
	for lane := range k.batch.Sources {
		k.totals[lane].AddTally(&tally, lane)
	}
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	if k.tallies() && k.HasTargets {
		for listed := range slices.Chunk(k.restricted.targets, vector.TalliedRows) {
			k.tally(k.sweep.Rows, listed)
		}
	}
	return k.writer.Each(rows, k.batch, func(lane int) error {
		switch {
		case k.tallies():
			if k.IsTarget(k.batch.Sources[lane]) {
				k.totals[lane].Reached--
			}
			k.writer.AddTotals(k.totals[lane])
		case k.h.Narrow:
			addLane(k, lane, uint32(k.sweep.Blank)-1)
		default:
			addLane(k, lane, min(k.Limit, math.MaxFloat64))
		}
		return k.env.Context.Err()
	})
}

// addLane reports the distances of one source, up to a limit. It fetches some at
// a time, so that their cache misses overlap.
func addLane[L uint32 | float64](k *kernel, lane int, limit L) {
	lanes, width := raw.As[L](raw.Bytes(k.sweep.Rows))[lane:], k.h.Lanes()
	targets, count := k.Targets(k.batch.First+lane), len(k.h.Places)
	if k.HasTargets {
		count = len(targets)
	}
	vertex := func(i int) uint32 {
		if k.HasTargets {
			return targets[i]
		}
		return uint32(i)
	}
	var room [256]L
	for first := 0; first < count; first += len(room) {
		fetched := room[:min(len(room), count-first)]
		for i := range fetched {
			fetched[i] = lanes[int(k.rowOf(k.h.Places[vertex(first+i)]))*width]
		}
		for i, distance := range fetched {
			if distance <= limit {
				k.writer.Add(vertex(first+i), float64(distance))
			}
		}
	}
}
