package walk

import (
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

const (
	// stopsPerRecord is the most stops in one stored record, raw or packed.
	stopsPerRecord = 32 << 10
	// mostSent is the most walks that are sent as one run.
	mostSent = 511
)

// A sendBuffer collects the walks for one worker. They leave as a record whose
// key is their cohort.
type sendBuffer struct {
	count int
	walks [mostSent]step.Walk
}

// add reports whether that filled the sendBuffer.
func (b *sendBuffer) add(w step.Walk) (full bool) {
	count := b.count + 1
	b.walks[count-1], b.count = w, count
	return count == mostSent
}

// A stopSink takes the places at which walks of a cohort stopped.
type stopSink func(cohort uint32, stops []uint32) error

// outputs collects the walks of one cohort at a time as they leave the frontier: their
// stops for a stopSink, or the walks themselves for other workers.
type outputs struct {
	keep    stopSink
	outbox  *tasks.Outbox
	cohort  uint32
	stops   []uint32
	buffers []sendBuffer // one per worker
}

func (o *outputs) open(memory *tasks.Memory, workers int, keep stopSink) (err error) {
	o.keep = keep
	if o.stops, err = buffer.Resize(memory, o.stops, stopsPerRecord); err != nil {
		return err
	}
	o.stops = o.stops[:0]
	o.buffers, err = tasks.Alloc[sendBuffer](memory, workers)
	return err
}

func (o *outputs) turnTo(cohort uint32) (err error) {
	if cohort != o.cohort {
		err, o.cohort = o.flush(), cohort
	}
	return err
}

func (o *outputs) stop(places []uint32) (err error) {
	if len(o.stops)+len(places) > stopsPerRecord {
		err = o.storeStops()
	}
	o.stops = append(o.stops, places...)
	return err
}

func (o *outputs) send(to int) {
	b := &o.buffers[to]
	copy(raw.Bytes(frame.Begin(o.outbox, to, 0, int(o.cohort), b.count, b.count)), raw.Bytes(b.walks[:b.count]))
	b.count = 0
}

func (o *outputs) storeStops() error {
	if len(o.stops) == 0 {
		return nil
	}
	stops := o.stops
	o.stops = stops[:0]
	return o.keep(o.cohort, stops)
}

func (o *outputs) flush() error {
	for to := range o.buffers {
		if o.buffers[to].count > 0 {
			o.send(to)
		}
	}
	return o.storeStops()
}
