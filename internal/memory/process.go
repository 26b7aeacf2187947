package memory

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/volley/volley/internal/machine"
)

const (
	defaultShare = 0.8
	// What a run adds outside any account: code paged in, stacks, the Go heap.
	uncounted    = 20 << 20
	checkPeriod  = 20 * time.Millisecond
	leastAccount = 8 << 20
)

// A Process keeps this process's resident memory under a cap. Its account gets
// what the rest of the process leaves, and gets less if resident memory shows
// that the rest has grown.
type Process struct {
	Account *Account
	Cap     int64

	// An untouched ballast spaces out the collections that NATS's short-lived
	// buffers would otherwise cause every few frames.
	ballast       []byte
	stop, stopped chan struct{}
}

// Guard starts to watch the process. A limit of 0 means 80% of the machine's
// or the container's memory.
func Guard(limit int64) (*Process, error) {
	if limit == 0 {
		total, err := machine.Memory()
		if err != nil {
			return nil, fmt.Errorf("cannot tell how much memory there is; give --memory: %w", err)
		}
		limit = int64(defaultShare * float64(total))
	}
	resident, err := machine.Resident()
	if err != nil {
		return nil, fmt.Errorf("cannot measure this process's memory: %w", err)
	}
	ballast := min(limit/128, 8<<20)
	reserve := resident + uncounted + 2*ballast
	if limit < reserve+leastAccount {
		return nil, &LimitError{Need: reserve + leastAccount + 2<<20, Limit: limit}
	}
	p := &Process{
		Account: NewAccount(limit - reserve), Cap: limit,
		ballast: make([]byte, ballast), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	go p.watch()
	return p, nil
}

func (p *Process) watch() {
	defer close(p.stopped)
	ticker := time.NewTicker(checkPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-p.stop:
			runtime.KeepAlive(p.ballast)
			return
		case <-ticker.C:
			if p.excess() > 0 {
				p.correct()
			}
		}
	}
}

// excess returns how far resident memory is into the margin below the cap.
func (p *Process) excess() int64 {
	resident, err := machine.Resident()
	if err != nil {
		return 0
	}
	return resident - (p.Cap - uncounted/4)
}

func (p *Process) correct() {
	p.Account.Trim()
	debug.FreeOSMemory()
	if excess := p.excess(); excess > 0 {
		usage := p.Account.Usage()
		p.Account.SetLimit(max(min(usage.Limit, usage.Used-excess), leastAccount))
	}
}

// Close stops watching and frees all that the account holds.
func (p *Process) Close() {
	close(p.stop)
	<-p.stopped
	p.Account.Close()
}
