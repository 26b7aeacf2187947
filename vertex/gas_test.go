package vertex_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/internal/testkit/programtest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

type cell = vertex.Vertex[float64]

func cellRow(v *cell, rows []float64) []float64 { return append(rows, *v.Value()) }

// fromZero starts a search: every vertex but 0 is infinitely far.
func fromZero(v *cell) float64 {
	if v.Activate(0); v.ID() == 0 {
		return 0
	}
	return math.Inf(1)
}

var distanceFold = vertex.Fold{
	Gather: vertex.MinPlus, Update: vertex.Monotonic, Init: fromZero,
	Apply:   func(_ *cell, distance, offer float64) float64 { return min(distance, offer) },
	Columns: []tasks.Column{{Name: "nearness"}},
	Row:     func(v *cell, rows []float64) []float64 { return append(rows, 1/(1+*v.Value())) },
}

// An offer's zero value is no offer.
type offer struct {
	made     bool
	distance float64
}

func keepBetter(sum, part []offer) {
	if part[0].made && (!sum[0].made || part[0].distance < sum[0].distance) {
		sum[0] = part[0]
	}
}

var distanceGAS = vertex.GAS[float64, offer]{
	Update: vertex.Monotonic,
	Init:   func(v *cell) { *v.Value() = fromZero(v) },
	Gather: func(_ *cell, in *vertex.In[float64], sum []offer) {
		for i := range in.Len() {
			keepBetter(sum, []offer{{true, *in.Value(i) + in.Weight(i)}})
		}
	},
	Merge: keepBetter,
	Apply: func(v *cell, sum []offer) bool {
		better := sum[0].made && sum[0].distance < *v.Value()
		if better {
			*v.Value() = sum[0].distance
		}
		return better
	},
	Scatter: func(v *cell, out *vertex.Out[offer]) {
		for i := range out.Len() {
			distance := *v.Value() + out.Weight(i)
			out.Post(i, -distance, []offer{{true, distance}})
		}
	},
	Columns: distanceFold.Columns, Row: distanceFold.Row,
}

func nearness(t *testing.T, g enginetest.Graph) []float64 {
	arcs, n := programtest.Arcs(t, g)
	distances := slices.Repeat([]float64{math.Inf(1)}, n)
	distances[0] = 0
	for changed := true; changed; {
		changed = false
		for _, arc := range arcs {
			if via := distances[arc.From] + arc.Weight; via < distances[arc.To] {
				distances[arc.To], changed = via, true
			}
		}
	}
	for v, distance := range distances {
		distances[v] = 1 / (1 + distance)
	}
	return distances
}

func TestDistancesUnderEveryPlanModeAndCut(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	weights := []func() float64{nil, func() float64 { return float64(random.IntN(5)) }, random.Float64}
	for i := range effort.Trials(64) {
		n := 1 + random.IntN(1<<random.IntN(13))
		g := enginetest.RandomGraph(random, n, 3*n, weights[random.IntN(3)])
		g.Undirected = random.IntN(3) == 0
		task := fixed(true, []vertex.Program{distanceFold, distanceGAS}[i/16%2])
		job := enginetest.VaryWhole(random, configs.Job{Mode: programtest.Modes[i%4]})
		if task.Schedule.Threads, task.Schedule.Barrier = 1+random.IntN(3), random.IntN(3) == 0; job.Mode != tasks.Serializable {
			task.Schedule.Plan = []vertex.Plan{vertex.AutoPlan, vertex.Bulk, vertex.Dependency, vertex.Incremental}[i/4%4]
		}
		got, _ := enginetest.Run(t, task, g, job)
		programtest.Near(t, fmt.Sprintf("%d: %+v %+v", i, task.Schedule, job), programtest.Last(t, got), nearness(t, g), 0)
	}
}

func TestDeltaCachingSparesGathers(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	g := enginetest.RandomGraph(random, 500, 5000, random.Float64)
	read := map[vertex.Plan]float64{}
	for _, plan := range []vertex.Plan{vertex.Dependency, vertex.Incremental} {
		task := fixed(true, distanceGAS)
		task.Schedule.Plan = plan
		_, report := enginetest.Run(t, task, g, configs.Job{Workers: 1})
		read[plan] = report.Figures["arcs_read"]
	}
	if read[vertex.Incremental] > read[vertex.Dependency]/1.5 {
		t.Errorf("arcs read: %v", read)
	}
}

// counter is a program whose vertices count their updates, up to a limit, and
// ask for another each time. It reports each update to seen.
func counter(limit float64, priority func(id uint32) float64, seen func(*cell)) vertex.GAS[float64, bool] {
	return vertex.GAS[float64, bool]{
		Init:   func(v *cell) { v.Activate(priority(v.ID())) },
		Gather: func(*cell, *vertex.In[float64], []bool) {},
		Merge:  func(_, _ []bool) {},
		Apply: func(v *cell, _ []bool) bool {
			seen(v)
			if *v.Value()++; *v.Value() < limit {
				v.Activate(priority(v.ID()))
			}
			return false
		},
		Columns: []tasks.Column{{Name: "updates"}}, Row: cellRow,
	}
}

func TestHigherPrioritiesGoFirst(t *testing.T) {
	priorities := []float64{0, -3, 1e-9, 40, math.Inf(-1), 2, -0.5}
	var order []uint32
	task := fixed(true, counter(1, func(id uint32) float64 { return priorities[id] }, func(v *cell) { order = append(order, v.ID()) }))
	enginetest.Run(t, task, enginetest.Graph{Text: "0 1\n2 3\n4 5\n5 6\n"}, configs.Job{Workers: 1, Mode: tasks.Serializable})
	if want := []uint32{3, 5, 2, 0, 6, 1, 4}; !slices.Equal(order, want) {
		t.Errorf("order %v, want %v", order, want)
	}
}

func TestABarrierKeepsTheRoundsApart(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(6, 6)), 1000, 1500, nil)
	for _, mode := range []tasks.Mode{tasks.Async, tasks.Serializable} {
		var latest, overtaken atomic.Int64
		task := fixed(true, counter(100, func(id uint32) float64 { return float64(id) }, func(v *cell) {
			if round := int64(*v.Value()); latest.Swap(round) > round {
				overtaken.Add(1)
			}
		}))
		task.Schedule.Barrier, task.Schedule.Iterations = true, 4
		got, report := enginetest.Run(t, task, g, configs.Job{Workers: 3, Partition: configs.Hash, Mode: mode})
		programtest.Near(t, string(mode), programtest.Last(t, got), slices.Repeat([]float64{4}, 1000), 0)
		if overtaken.Load() > 0 || report.Figures["still_active"] != 1000 {
			t.Errorf("%s: %d updates came after one of a later round; %v", mode, overtaken.Load(), report.Figures)
		}
	}
}

func TestIterationsLimitAProgramThatNeverSettles(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(7, 7)), 100, 300, nil)
	for _, mode := range programtest.Modes {
		task := fixed(true, counter(math.Inf(1), func(uint32) float64 { return 0 }, func(*cell) {}))
		task.Schedule.Iterations = 7
		_, report := enginetest.Run(t, task, g, configs.Job{Workers: 2, Partition: configs.Grid, Mode: mode})
		if updates := report.Figures["updates"]; updates < 700 || updates > 800 {
			t.Errorf("%s: %v updates", mode, updates)
		}
	}
}

func TestAPanicUnderLocksIsAnError(t *testing.T) {
	g := enginetest.RandomGraph(rand.New(rand.NewPCG(8, 8)), 3000, 9000, nil)
	task := fixed(true, counter(3, func(uint32) float64 { return 0 }, func(v *cell) {
		if v.ID() == 0 {
			panic("a bug in the program")
		}
	}))
	task.Schedule.Threads, task.Schedule.Scheduler = 4, vertex.Locking
	_, _, err := enginetest.Try(t.Context(), task, g, configs.Job{Mode: tasks.Serializable})
	if err == nil || !strings.Contains(err.Error(), "a bug in the program") {
		t.Errorf("got %v", err)
	}
}
