package worker

import (
	"context"
	"fmt"
	"regexp"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A job is a process's part in one crew.
type job struct {
	wire.Join
	host    *host
	crew    string
	task    tasks.Task
	account *memory.Account
	seats   []*seat
	attempt uint32

	// replica is the whole graph, if the seats share it.
	replica atomic.Pointer[installation]
	// budget divides what is left once the graph is installed.
	budget func() int64

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// A crew's name becomes part of a subject.
var crewName = regexp.MustCompile(`^[A-Za-z0-9]{1,64}$`)

func startJob(h *host, crew string, join wire.Join, task tasks.Task) (*job, error) {
	seated := join.Seats >= 1 && join.Workers <= wire.MaxSeats && join.FirstSeat >= 0 && join.FirstSeat < join.Workers &&
		join.Seats <= join.Workers-join.FirstSeat && (h.embedded() || join.Seats <= h.threads)
	if !seated || !join.Sizes.Valid() || !crewName.MatchString(crew) {
		return nil, fmt.Errorf("%w: impossible seating", wire.ErrMalformed)
	}
	j := &job{Join: join, host: h, crew: crew, task: task, account: h.account.Sub(memory.Unlimited)}
	j.budget = sync.OnceValue(func() int64 { return j.account.Room() / int64(j.Seats) })
	j.ctx, j.cancel = context.WithCancel(context.Background())
	for i := range join.Seats {
		s, err := newSeat(j, join.FirstSeat+i)
		if err != nil {
			j.close()
			return nil, err
		}
		j.seats = append(j.seats, s)
		j.running.Go(s.serve)
	}
	j.begin(1)
	return j, nil
}

func (j *job) begin(attempt uint32) {
	if attempt > j.attempt {
		j.attempt = attempt
		for _, s := range j.seats {
			s.begin(attempt)
		}
	}
}

func (j *job) close() {
	j.cancel()
	j.running.Wait()
	// A frame arriving at one seat may spill another's, so all ports close first.
	for _, s := range j.seats {
		s.port.Close()
		s.conn.Close()
	}
	for _, s := range j.seats {
		s.spool.Close()
		s.installed.close()
	}
	j.replica.Load().close()
	j.account.Close()
}
