package cluster

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
)

const (
	// How long answers to discovery are awaited when fewer than wanted come.
	discoveryPatience = 500 * time.Millisecond
	discoveryPause    = 100 * time.Millisecond
	comebackTime      = 2 * time.Second
)

// A Search says which worker processes a master wants.
type Search struct {
	// Session names the master; workers that it holds already count as free.
	Session string
	// Wanted is the number of processes; 0 takes all that answer.
	Wanted int
	// UnderWay accepts any that remain. A job starts only with all that it wants.
	UnderWay bool
	// SetAside holds, by process, the failure that a worker has repeated. Such a
	// worker is taken only if no other is free: at once if its link failed, and
	// after the wait if it was unfit.
	SetAside map[string]*WorkerError
	// Held lists the processes of groups that go on. They are the first to be taken.
	Held []placement.Member
	Wait time.Duration
	Log  *slog.Logger
}

// Discover waits for worker processes.
func (n *Network) Discover(ctx context.Context, s Search) ([]placement.Process, error) {
	enough := func(all []wire.Status) bool { return s.Wanted > 0 && len(s.usable(all)) >= s.Wanted }
	deadline := time.Now().Add(s.Wait)
	for round := 0; ; round++ {
		all, err := wire.Discover(ctx, n.conn, discoveryPatience, enough)
		if ctx.Err() != nil || n.conn.IsClosed() {
			return nil, err
		}
		usable := s.usable(all)
		late := time.Now().After(deadline)
		if len(usable) == 0 {
			usable = s.lastResort(all, late)
		}
		if s.Wanted > 0 && len(usable) > s.Wanted {
			usable = s.heldFirst(usable)[:s.Wanted]
		}
		if len(usable) >= s.least() && (enough(all) || n.settled() || late) {
			return processesOf(usable), nil
		}
		if late {
			return nil, s.tooFew(all, n.conn.IsConnected())
		}
		if round == 1 && len(usable) < s.least() {
			s.Log.Info(fmt.Sprintf("waiting for workers: %d of %d are free", len(usable), s.least()))
		}
		if err := Sleep(ctx, discoveryPause); err != nil {
			return nil, err
		}
	}
}

// settled reports whether the workers have had time to come back from whatever
// last broke the master's own connection, such as a restart of the broker.
func (n *Network) settled() bool {
	if count := n.conn.Stats().Reconnects; count != n.reconnects {
		n.reconnects, n.reconnected = count, time.Now()
	}
	return time.Since(n.reconnected) > comebackTime
}

func processesOf(found []wire.Status) []placement.Process {
	found = found[:min(len(found), wire.MaxThreads)]
	processes := make([]placement.Process, len(found))
	for i, w := range found {
		threads := placement.AffordableThreads(min(w.Threads, wire.MaxThreads/len(found)), w.Budget)
		processes[i] = placement.Process{ID: w.ID, Host: w.Host, Cap: w.MemoryCap, Budget: w.Budget, Threads: threads}
	}
	return processes
}

func (s Search) heldFirst(all []wire.Status) (sorted []wire.Status) {
	for _, w := range all {
		if slices.ContainsFunc(s.Held, func(m placement.Member) bool { return m.ID == w.ID }) {
			sorted = slices.Insert(sorted, 0, w)
		} else {
			sorted = append(sorted, w)
		}
	}
	return sorted
}

func (s Search) least() int {
	if s.UnderWay {
		return 1
	}
	return max(s.Wanted, 1)
}

func sameVersion(w wire.Status) bool {
	return w.Protocol == wire.Protocol && w.Version == version.Build()
}

func (s Search) isFree(w wire.Status) bool {
	return sameVersion(w) && (w.Job == "" || w.Job == s.Session) && w.Threads >= 1
}

func (s Search) usable(all []wire.Status) []wire.Status {
	return slices.DeleteFunc(slices.Clone(all), func(w wire.Status) bool { return !s.isFree(w) || s.SetAside[w.ID] != nil })
}

func (s Search) lastResort(all []wire.Status, late bool) []wire.Status {
	return slices.DeleteFunc(slices.Clone(all), func(w wire.Status) bool {
		failure := s.SetAside[w.ID]
		return !s.isFree(w) || failure == nil || failure.Unfit && !late
	})
}

func (s Search) tooFew(all []wire.Status, connected bool) error {
	free := len(s.usable(all))
	problem := fmt.Sprintf("only %d of %d workers were free within %s", free, s.least(), s.Wait)
	if s.UnderWay {
		problem = fmt.Sprintf("the job has lost all its workers, and none came within %s", s.Wait)
	}
	if i := slices.IndexFunc(all, func(w wire.Status) bool { return !sameVersion(w) }); i >= 0 {
		return fmt.Errorf("%s; worker %s on %s has version %s and this program %s, so install the same version everywhere",
			problem, all[i].ID, all[i].Host, all[i].Version, version.Build())
	}
	switch {
	case !connected:
		return fmt.Errorf("%s; the NATS server cannot be reached", problem)
	case len(all) > free:
		return fmt.Errorf("%s; %d are busy with other jobs, so raise --wait or lower --workers", problem, len(all)-free)
	}
	return fmt.Errorf("%s; start more with `volley worker`, or change --workers or --wait", problem)
}
