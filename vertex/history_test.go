package vertex_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

const historyVertices, updatesEach = 300, 5

// A transaction is one call of Apply. Its number becomes its vertex's value, so
// a value read names the transaction that wrote it. The first values are
// written by transactions 1 to historyVertices.
type transaction struct {
	replaced int32
	read     []int32
}

type version struct{ writer, updates int32 }

// A history also holds transactions that were aborted. No value names those.
type history struct {
	mu           sync.Mutex
	transactions []transaction
}

func (h *history) record(t transaction) int32 {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.transactions = append(h.transactions, t)
	return int32(len(h.transactions) - 1)
}

func (h *history) program() vertex.Program {
	type versioned = vertex.Vertex[version]
	return vertex.GAS[version, int32]{
		SumWidth: historyVertices,
		Init: func(v *versioned) {
			v.Value().writer = int32(v.ID()) + 1
			v.Activate(0)
		},
		Gather: func(_ *versioned, in *vertex.In[version], read []int32) {
			for i := range in.Len() {
				read[in.ID(i)] = in.Value(i).writer
			}
		},
		Merge: func(read, part []int32) {
			for v := range read {
				read[v] = max(read[v], part[v])
			}
		},
		Apply: func(v *versioned, read []int32) bool {
			runtime.Gosched() // lets a neighbour in, even on one core
			value := v.Value()
			value.writer = h.record(transaction{value.writer, slices.DeleteFunc(slices.Clone(read), func(w int32) bool { return w == 0 })})
			if value.updates++; value.updates < updatesEach {
				v.Activate(0)
			}
			return true
		},
		Scatter: func(*versioned, *vertex.Out[int32]) {},
		Columns: []tasks.Column{{Name: "writer"}},
		Row:     func(v *versioned, rows []float64) []float64 { return append(rows, float64(v.Value().writer)) },
	}
}

// serializable reports whether the graph of conflicts between the committed
// transactions has no cycle.
func (h *history) serializable(t *testing.T, lastWriters []float64) bool {
	next := map[int32]int32{} // from each committed transaction to the next on its vertex, or 0
	for _, last := range lastWriters {
		for id, later := int32(last), int32(0); id != 0; id, later = h.transactions[id].replaced, id {
			next[id] = later
		}
	}
	if len(next) != historyVertices*(updatesEach+1) {
		t.Fatalf("%d versions were committed", len(next))
	}
	conflicts := simple.NewDirectedGraph()
	precedes := func(first, second int32) {
		if first != second && second != 0 {
			conflicts.SetEdge(simple.Edge{F: simple.Node(first), T: simple.Node(second)})
		}
	}
	for id, later := range next {
		precedes(id, later)
		for _, writer := range h.transactions[id].read {
			overwriter, committed := next[writer]
			if !committed {
				t.Fatalf("transaction %d read from %d, which was aborted", id, writer)
			}
			precedes(writer, id)
			precedes(id, overwriter)
		}
	}
	_, err := topo.Sort(conflicts)
	return err == nil
}

func recordHistory(t *testing.T, g enginetest.Graph, scheduler vertex.Scheduler, job configs.Job) (serializable bool, figures map[string]float64) {
	h := &history{transactions: make([]transaction, historyVertices+1)}
	task := fixed(true, h.program())
	task.Schedule.Threads, task.Schedule.Scheduler = 4, scheduler
	csv, report := enginetest.Run(t, task, g, job)
	return h.serializable(t, programtest.Last(t, csv)), report.Figures
}

func TestHistoriesAreSerializable(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	for _, scheduler := range []vertex.Scheduler{vertex.HybridScheduler, vertex.Locking, vertex.Optimistic} {
		for i := range effort.Trials(12) {
			g := enginetest.RandomGraph(random, historyVertices, historyVertices<<random.IntN(5), nil)
			g.Undirected = i%2 == 0
			job := configs.Job{Mode: tasks.Serializable}
			if i >= 4 {
				job = enginetest.VaryWhole(random, job)
			}
			if ok, figures := recordHistory(t, g, scheduler, job); !ok {
				t.Errorf("%s, %+v: the conflicts have a cycle; %v", scheduler, job, figures)
			}
		}
	}
}

func TestSynchronousRoundsAreNotSerializable(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(10, 10)), historyVertices, 900, nil)
	if ok, _ := recordHistory(t, g, "", configs.Job{Mode: tasks.Sync}); ok {
		t.Error("the check finds no cycle where neighbours are updated at once")
	}
}

func TestSchedulersDifferInWhoLocks(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(11, 11)), historyVertices, 20000, nil)
	g.Undirected = true
	locked := map[vertex.Scheduler]float64{}
	for _, scheduler := range []vertex.Scheduler{vertex.HybridScheduler, vertex.Locking, vertex.Optimistic} {
		// Whether two transactions meet is up to the system's scheduler.
		var figures map[string]float64
		for try := 0; try < 40 && figures["aborts"] == 0; try++ {
			_, figures = recordHistory(t, g, scheduler, configs.Job{Mode: tasks.Serializable})
		}
		if locked[scheduler] = figures["locking_updates"] / figures["updates"]; figures["aborts"] == 0 {
			t.Errorf("%s: no transactions overlapped", scheduler)
		}
	}
	if hybrid := locked[vertex.HybridScheduler]; locked[vertex.Locking] != 1 || locked[vertex.Optimistic] != 0 || hybrid == 0 || hybrid == 1 {
		t.Errorf("shares of updates under locks: %v", locked)
	}
}
