package worker

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
)

// A member is a process's part in one worker group. It holds the graph, and
// runs one job after another on it.
type member struct {
	wire.Join
	process *process
	group   string
	account *memory.Account
	threads []*thread
	attempt uint32
	links   directLinks
	// inbox, if set, reaches a server in this process: its port, or else private.
	inbox   broker.Dialer
	private *broker.Embedded

	// shards has an element for each partition, which its threads of all teams share.
	shards []atomic.Pointer[shard]

	mu       sync.Mutex // guards the current job's Task, and these
	budget   func() int64
	finished int // threads that are done with the job

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// A group's name becomes part of a subject.
var groupName = regexp.MustCompile(`^[A-Za-z0-9]{1,64}$`)

func startMember(p *process, group string, join wire.Join) (*member, error) {
	numbered := join.Partitions >= 1 && join.Teams >= 1 && join.Workers <= wire.MaxThreads && join.First >= 0 && join.First < join.Workers &&
		join.Partitions <= join.Workers-join.First && join.Teams <= p.mostThreads()/join.Partitions
	if !numbered || !join.Sizes.Valid() || !groupName.MatchString(group) {
		return nil, fmt.Errorf("%w: impossible thread numbers", wire.ErrMalformed)
	}
	m := &member{Join: join, process: p, group: group, account: p.account.Sub(memory.Unlimited), shards: make([]atomic.Pointer[shard], join.Partitions)}
	if err := m.account.Charge(memory.Graph, int64(m.size())*link.PartyBytes(join.Workers)); err != nil {
		m.account.Close()
		return nil, err
	}
	if join.NoSpillCache {
		p.scratch.BypassCache() // the folder lasts only as long as the group
	}
	m.ctx, m.cancel = context.WithCancel(context.Background())
	m.links.byPartition = make([]atomic.Pointer[broker.PeerConn], join.Workers)
	if err := m.openInbox(); err != nil {
		m.close()
		return nil, err
	}
	for i := range m.size() {
		t, err := newThread(m, i/join.Partitions, join.First+i%join.Partitions)
		if err != nil {
			m.close()
			return nil, err
		}
		m.threads = append(m.threads, t)
		m.running.Go(t.serve)
	}
	m.begin(1)
	return m, nil
}

// size is the number of its threads.
func (m *member) size() int { return m.Teams * m.Partitions }

func (m *member) coresPerThread() int {
	return max(cmp.Or(m.process.threads, runtime.GOMAXPROCS(0))/m.size(), 1)
}

func (m *member) begin(attempt uint32) {
	if attempt > m.attempt {
		m.attempt = attempt
		for _, t := range m.threads {
			t.begin(attempt)
		}
	}
}

// startJob is called by each thread that installs the job's task.
func (m *member) startJob(task string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.budget == nil {
		m.process.jobs.Add(1)
		m.Task = task
		m.budget = sync.OnceValue(func() int64 { return m.account.Room() / int64(m.size()) })
	}
}

func (m *member) taskName() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.Task
}

// threadBudget divides what is left once the graph and the task are in place.
func (m *member) threadBudget() int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.budget()
}

// finishJob is called by every thread. Only the last frees what they share, as
// another may still be in a kernel of an abandoned batch.
func (m *member) finishJob() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.finished++; m.finished == m.size() {
		m.finished, m.budget = 0, nil
		for i := range m.shards {
			m.shards[i].Load().uninstall()
		}
	}
}

func (m *member) close() {
	m.cancel()
	m.disconnect() // a thread may be stuck in a write
	m.running.Wait()
	// A frame arriving at one thread may spill another's, so all ports close first.
	for _, t := range m.threads {
		t.disconnect()
	}
	if m.private != nil {
		m.private.Close()
	}
	for _, t := range m.threads {
		t.spool.Close()
	}
	for i := range m.shards {
		m.shards[i].Load().close()
	}
	m.account.Close()
}
