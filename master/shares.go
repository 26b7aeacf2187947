package master

import (
	"cmp"
	"context"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/wire"
)

// A share is the sources that one seat computes alone.
type share struct {
	seat int
	wire.Batch
}

// runShares runs a batch on a replicated graph. One goroutine hands out shares
// as seats come free, while this one takes their rows in the order of the
// sources. Each seat answers its shares in that order too, so the oldest share
// is never stuck behind another.
func (d *driver) runShares(_ context.Context, batch wire.Batch, report *BatchReport) error {
	endpoint := d.crew.link
	given := link.NewQueue[share]()
	handedOut := make(chan error, 1)
	go func() {
		err := d.handOut(batch, given, report)
		if err != nil {
			endpoint.Fail(err)
		}
		handedOut <- err
	}()
	for taken := 0; taken < batch.Count; {
		s, err := given.Pop(endpoint.Context())
		if err == nil {
			err = d.collect(s.Batch, s.seat)
		}
		if err != nil {
			endpoint.Fail(err)
			return cmp.Or(err, <-handedOut)
		}
		taken += s.Count
		d.progress(d.done+report.Size*taken/batch.Count, false)
	}
	return <-handedOut
}

func (d *driver) handOut(batch wire.Batch, given *link.Queue[share], report *BatchReport) error {
	c := d.crew
	left := batch
	sizes := make([]int, c.seats) // of each seat's latest share
	outstanding := 0
	give := func(seat, size int) error {
		s := share{seat, left}
		s.Count = min(size, left.Count)
		left.First, left.Count = left.First+s.Count, left.Count-s.Count
		sizes[seat], outstanding = s.Count, outstanding+1
		given.Push(s)
		return d.sendBatch(seat, wire.Order{Share: &s.Batch}, s.Batch)
	}
	// A grain's residual stays with its seat, so slices go round in a fixed order.
	pinned := d.split == configs.ByWalks
	for turn := 0; left.Count > 0 && (pinned || turn < c.seats); turn++ {
		size := batch.Grain
		if !pinned {
			size = d.shareSize(batch.Count, left.Count)
		}
		if err := give(turn%c.seats, size); err != nil {
			return err
		}
	}
	for ; outstanding > 0; outstanding-- {
		seat, shared, err := receive(c, func(r wire.Reply) *wire.Shared { return r.Shared })
		if err != nil {
			return err
		}
		report.Supersteps = max(report.Supersteps, shared.Steps)
		d.rowBytes = float64(shared.RowBytes+1) / float64(max(sizes[seat], 1))
		if left.Count > 0 {
			if err := give(seat, d.shareSize(batch.Count, left.Count)); err != nil {
				return err
			}
		}
	}
	return nil
}

// shareSize shrinks toward the end of a batch, so that all seats finish
// together. It also keeps a share's rows within the link's window, so that a
// seat need not wait for its turn to be read.
func (d *driver) shareSize(batch, left int) int {
	seats, grain := d.crew.seats, d.crew.plan.Grain
	if even := (batch + seats - 1) / seats; even <= grain {
		return even
	}
	size := 0
	if d.rowBytes > 0 {
		size = int(min(float64(left/(2*seats)), float64(d.crew.link.Sizes().Window/4)/d.rowBytes))
	}
	return max(size/grain, 1) * grain
}
