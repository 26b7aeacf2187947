package walk

import (
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

const (
	// Runs shorter than this wait in the coalescer.
	shortRun = 256
	// mostCoalesced is the most that wait there, if memory allows.
	mostCoalesced = 1 << 20
)

// A coalescer joins the short runs of each cohort before they enter the frontier.
//
// A run that is stepped on its own leaves as one run for each other worker. With
// more than two workers, runs would thus shrink to single walks within a few
// supersteps, and each would pay for a whole pass.
type coalescer struct {
	memory *tasks.Memory
	limit  int
	walks  []step.Walk
	// runs holds each one's cohort, start and length, in an order that sorts by cohort.
	runs []uint64
}

const (
	startShift  = 8 // lengths are below shortRun
	cohortShift = 32
)

func newCoalescer(memory *tasks.Memory) *coalescer {
	// A walk takes 16 bytes at worst, so this is an eighth of the room.
	return &coalescer{memory: memory, limit: int(min(mostCoalesced, memory.Room()/128))}
}

// add keeps a short run, and reports whether the coalescer is full.
func (c *coalescer) add(cohort uint32, walks []step.Walk) (full bool, err error) {
	if c.walks, err = tasks.Grow(c.memory, c.walks, len(walks)); err != nil {
		return false, err
	}
	if c.runs, err = buffer.Push(c.memory, c.runs, uint64(cohort)<<cohortShift|uint64(len(c.walks))<<startShift|uint64(len(walks))); err != nil {
		return false, err
	}
	c.walks = append(c.walks, walks...)
	return len(c.walks)+shortRun > c.limit, nil
}

// empty passes on all runs, those of a cohort one after another.
func (c *coalescer) empty(admit func(cohort uint32, walks []step.Walk) error) error {
	runs, walks := c.runs, c.walks
	c.runs, c.walks = runs[:0], walks[:0]
	slices.Sort(runs)
	for _, run := range runs {
		if err := admit(uint32(run>>cohortShift), walks[uint32(run)>>startShift:][:run%shortRun]); err != nil {
			return err
		}
	}
	return nil
}
