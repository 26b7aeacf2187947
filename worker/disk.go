package worker

import (
	"time"

	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/outofcore"
)

// Asking the system costs as much as a very short batch, and it counts in
// milliseconds anyway.
const diskResolution = 20 * time.Millisecond

// A diskWatch measures the scratch disk over a batch. One thread of a process
// has it; for the others it is nil and measures nothing.
type diskWatch struct {
	meter   *machine.DiskMeter
	scratch *outofcore.Dir
	lapped  time.Time
	written int64
}

func newDiskWatch(p *process) *diskWatch {
	return &diskWatch{meter: machine.NewDiskMeter(p.workDir), scratch: p.scratch}
}

func (d *diskWatch) start() {
	if d == nil {
		return
	}
	d.written = d.scratch.Written()
	if time.Since(d.lapped) > diskResolution {
		d.meter.Lap()
		d.lapped = time.Now()
	}
}

// stop returns zeros if the batch did not use the disk, whoever else did.
func (d *diskWatch) stop(edgesStreamed bool) (busySeconds, queueLength float64) {
	if d == nil || !edgesStreamed && d.scratch.Written() == d.written {
		return 0, 0
	}
	d.lapped = time.Now()
	return d.meter.Lap()
}
