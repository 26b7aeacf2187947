package walk

import (
	"slices"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

const (
	// Runs shorter than this wait in the lobby.
	shortRun = 256
	// lobbyWalks is the most that wait there, if memory allows.
	lobbyWalks = 1 << 20
)

// A lobby joins the short runs of each cohort before they enter the pool.
//
// A run that is stepped on its own leaves as one run for each other worker. With
// more than two workers, runs would thus shrink to single walks within a few
// supersteps, and each would pay for a whole pass.
type lobby struct {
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

func newLobby(memory *tasks.Memory) *lobby {
	// A walk takes 16 bytes at worst, so this is an eighth of the room.
	return &lobby{memory: memory, limit: int(min(lobbyWalks, memory.Room()/128))}
}

// add keeps a short run, and reports whether the lobby is full.
func (l *lobby) add(cohort uint32, walks []step.Walk) (full bool, err error) {
	if l.walks, err = tasks.Grow(l.memory, l.walks, len(walks)); err != nil {
		return false, err
	}
	if l.runs, err = tasks.Grow(l.memory, l.runs, 1); err != nil {
		return false, err
	}
	l.runs = append(l.runs, uint64(cohort)<<cohortShift|uint64(len(l.walks))<<startShift|uint64(len(walks)))
	l.walks = append(l.walks, walks...)
	return len(l.walks)+shortRun > l.limit, nil
}

// empty passes on all runs, those of a cohort one after another.
func (l *lobby) empty(admit func(cohort uint32, walks []step.Walk) error) error {
	runs, walks := l.runs, l.walks
	l.runs, l.walks = runs[:0], walks[:0]
	slices.Sort(runs)
	for _, run := range runs {
		if err := admit(uint32(run>>cohortShift), walks[uint32(run)>>startShift:][:run%shortRun]); err != nil {
			return err
		}
	}
	return nil
}
