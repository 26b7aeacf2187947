package walk

import (
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

const (
	// stopsPerRecord is the most stops in one stored record, raw or packed.
	stopsPerRecord = 32 << 10
	// boxWalks is the most walks that are sent as one run.
	boxWalks = 511
)

// A box collects the walks for one worker, laid out as they are in a frame.
type box struct {
	run
	walks [boxWalks]step.Walk
}

// add reports whether that filled the box.
func (b *box) add(w step.Walk) (full bool) {
	count := b.count + 1
	b.walks[count-1], b.count = w, count
	return count == boxWalks
}

// A keeper takes the places at which walks of a cohort stopped.
type keeper func(cohort uint32, stops []uint32) error

// exits collects the walks of one cohort at a time as they leave the pool: their
// stops for a keeper, or the walks themselves for other workers.
type exits struct {
	keep   keeper
	outbox *tasks.Outbox
	cohort uint32
	stops  []uint32
	boxes  []box // one per worker
}

func (e *exits) open(memory *tasks.Memory, workers int, keep keeper) (err error) {
	e.keep = keep
	if e.stops, err = tasks.Alloc[uint32](memory, stopsPerRecord); err != nil {
		return err
	}
	e.stops = e.stops[:0]
	e.boxes, err = tasks.Alloc[box](memory, workers)
	return err
}

func (e *exits) turnTo(cohort uint32) (err error) {
	if cohort != e.cohort {
		err, e.cohort = e.flush(), cohort
	}
	return err
}

func (e *exits) stop(places []uint32) (err error) {
	if len(e.stops)+len(places) > stopsPerRecord {
		err = e.storeStops()
	}
	e.stops = append(e.stops, places...)
	return err
}

func (e *exits) ship(to int) {
	b := &e.boxes[to]
	b.cohort = e.cohort
	size := raw.SizeOf[run]() + int(b.count)*raw.SizeOf[step.Walk]()
	copy(e.outbox.Room(to, size, int(b.count)), raw.Bytes(e.boxes[to:to+1]))
	b.count = 0
}

func (e *exits) storeStops() error {
	if len(e.stops) == 0 {
		return nil
	}
	stops := e.stops
	e.stops = stops[:0]
	return e.keep(e.cohort, stops)
}

func (e *exits) flush() error {
	for to := range e.boxes {
		if e.boxes[to].count > 0 {
			e.ship(to)
		}
	}
	return e.storeStops()
}
