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
	uncounted = 20 << 20
	// margin is the part of that which is kept free, for what happens between checks.
	margin      = uncounted / 4
	checkPeriod = 20 * time.Millisecond
	// Away from the cap, collections are forced no more often than this.
	reviewPeriod = time.Second
	leastAccount = 8 << 20
	// A run with so small an account has few frames, and leaves less garbage.
	leastUncounted = 13 << 20
	// Resident memory at the start differs from run to run by less than this.
	startNoise = 2 << 20
)

// A Process keeps this process's resident memory under a cap. Its account gets
// what the rest of the process leaves, and gets less for as long as resident
// memory shows that the rest has grown.
type Process struct {
	Account *Account
	Cap     int64

	asked   int64 // the cap that was asked for
	atStart int64 // resident memory
	full    int64 // the account's limit while the rest keeps to its part
	// An untouched ballast spaces out the collections that NATS's short-lived
	// buffers would otherwise cause every few frames.
	ballast       []byte
	stop, stopped chan struct{}
}

// Guard starts to watch the process. A limit of 0 means 80% of
// [machine.Memory]. A [LimitError] names a limit that Guard would take.
func Guard(limit int64) (*Process, error) {
	p, err := GuardAtLeast(limit)
	if err != nil {
		return nil, err
	}
	if err := p.Refusal(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// GuardAtLeast is [Guard], but raises a limit that is too low for any work. The
// caller may then find out what its work needs, and must end with [Process.Refusal].
func GuardAtLeast(limit int64) (*Process, error) {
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
	p := &Process{
		Cap: max(limit, resident+leastUncounted+leastAccount), asked: limit, atStart: resident,
		stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	p.full = max(p.Cap-resident-uncounted-2*ballastFor(p.Cap), leastAccount)
	p.Account, p.ballast = NewAccount(p.full), make([]byte, ballastFor(p.Cap))
	go p.watch()
	return p, nil
}

// Asked returns the cap that was asked for, which is below Cap if it was refused.
func (p *Process) Asked() int64 { return p.asked }

// Refusal returns a [LimitError] if the cap that was asked for is too low for any work.
func (p *Process) Refusal() error {
	if p.asked == p.Cap {
		return nil
	}
	return &LimitError{Need: p.Cap + startNoise, Limit: p.asked}
}

func ballastFor(limit int64) int64 { return min(limit/128, 8<<20) }

// CapFor returns the cap under which another run's account would get so many bytes.
func (p *Process) CapFor(counted int64) int64 {
	withheld := p.full - p.Account.Usage().Limit
	return CapBeside(p.atStart+uncounted+withheld, counted)
}

// CapBeside is [Process.CapFor] for a process that keeps so much outside its account.
func CapBeside(outside, counted int64) int64 {
	limit := outside + startNoise + min(max(counted, leastAccount), Unlimited/2)
	return limit + 2*ballastFor(limit+limit/32)
}

func (p *Process) watch() {
	defer close(p.stopped)
	ticker := time.NewTicker(checkPeriod)
	defer ticker.Stop()
	for reviewed := time.Now(); ; {
		select {
		case <-p.stop:
			runtime.KeepAlive(p.ballast)
			return
		case now := <-ticker.C:
			// The race detector's own memory is several times the job's.
			if !raceBuild && p.check(now.Sub(reviewed) >= reviewPeriod) {
				reviewed = now
			}
		}
	}
}

// spare returns how far resident memory is from the margin below the cap.
func (p *Process) spare() (bytes int64, known bool) {
	resident, err := machine.Resident()
	return p.Cap - margin - resident, err == nil
}

// check acts at once near the cap. If a review is due, it also acts on a limit
// that is lowered, or that the cap no longer has room for. It reports whether it acted.
func (p *Process) check(reviewDue bool) bool {
	spare, known := p.spare()
	limit := p.Account.Usage().Limit
	amiss := limit < p.full || p.Account.footprint()+spare < limit-limit/16
	if !known || spare >= 0 && (!reviewDue || !amiss) {
		return false
	}
	p.Account.Trim()
	debug.FreeOSMemory()
	// Two readings, lest a buffer that comes or goes meanwhile pass for uncounted.
	before := p.Account.footprint()
	if spare, known = p.spare(); known {
		p.Account.SetLimit(min(max(max(before, p.Account.footprint())+spare, leastAccount), p.full))
	}
	return true
}

// Close stops watching and frees all that the account holds.
func (p *Process) Close() {
	close(p.stop)
	<-p.stopped
	p.Account.Close()
}
