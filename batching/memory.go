package batching

import (
	"math"
	"slices"
	"sort"
)

const (
	// A curve is trusted up to this multiple of the largest batch measured.
	trustedReach = 16
	// The part of working memory that grows with the batch is planned with
	// this margin, and more for each doubling beyond the largest batch.
	margin, marginPerOctave = 0.04, 0.02
	// Where results can spill, a batch may claim this share of the budget from them.
	leastWorkingShare = 0.25
	// A worker this full that spills has needed more than it shows.
	fullShare = 0.9
)

// A memoryModel predicts each worker's memory. It fits one curve to the
// hungriest worker of each batch, and takes every worker to need a steady
// share of that, so a refit costs the same for any number of workers.
type memoryModel struct {
	budgets  []int64
	canSpill bool

	working, residual series
	curve             Curve // of working
	largest           int
	// surprise is how far recent batches went over the refitted curve, as a share of it.
	surprise float64
	worked   []float64 // each worker's working memory, summed over batches
	shares   []float64
	held     []float64 // each worker's residual memory now
}

func newMemoryModel(budgets []int64, canSpill bool) memoryModel {
	n := len(budgets)
	return memoryModel{
		budgets: slices.Clone(budgets), canSpill: canSpill,
		worked: make([]float64, n), shares: slices.Repeat([]float64{1}, n), held: make([]float64, n),
	}
}

// observe takes in a batch, after which done units are finished.
func (m *memoryModel) observe(batch Measurement, done int) {
	var working float64
	full := false
	for i, usage := range batch.Workers[:min(len(batch.Workers), len(m.budgets))] {
		used := float64(max(usage.Working, 0))
		full = full || m.held[i]+used >= fullShare*float64(m.budgets[i])
		working = max(working, used)
		m.worked[i] += used
		m.held[i] = float64(max(usage.Residual, 0))
	}
	most := slices.Max(m.worked)
	for i, worked := range m.worked {
		if worked > 0 {
			m.shares[i] = worked / most
		}
	}
	m.residual.add(done, slices.Max(m.held))
	m.largest = max(m.largest, batch.Size)

	if full && batch.Spilled > 0 {
		// The budget cut the peak short, so this is only a rough lower bound.
		working += min(working, float64(batch.Spilled)/float64(len(m.budgets)))
		if len(m.working) > 1 && working <= m.curve.At(batch.Size) {
			return
		}
	}
	m.refit(batch.Size, working)
}

func (m *memoryModel) refit(size int, working float64) {
	points := len(m.working)
	m.working.add(size, working)
	if len(m.working) > points || math.Abs(working-m.curve.At(size)) > 0.01*working {
		m.curve = m.working.fit()
	}
	m.surprise = max(0.7*m.surprise, min(1, working/max(m.curve.At(size), 1)-1))
}

// need returns the working memory to set aside for a batch.
func (m *memoryModel) need(size int) float64 {
	octaves := max(0, math.Log2(float64(size)/float64(m.largest)))
	growing := m.curve.At(size) - m.curve.C
	return (m.curve.C + growing*(1+margin+marginPerOctave*octaves)) * (1 + m.surprise)
}

// solve is the paper's equation 5: the largest batch, up to most, that fits
// beside the residual memory held.
func (m *memoryModel) solve(held []float64, most int) int {
	least := m.need(1)
	room := math.Inf(1)
	for i, budget := range m.budgets {
		free := (float64(budget) - held[i]) / m.shares[i]
		if m.canSpill {
			whole := float64(budget) / m.shares[i]
			free = max(free, least+leastWorkingShare*max(whole-least, whole/4))
		}
		room = min(room, free)
	}
	// Where next to nothing depends on the size, small batches save nothing.
	room = max(room, 1.01*least)
	return max(1, sort.Search(most, func(i int) bool { return m.need(i+1) > room }))
}

// predict returns each worker's peak in a batch, or nil before any measurement.
func (m *memoryModel) predict(held []float64, size int) []int64 {
	if m.largest == 0 {
		return nil
	}
	peaks := make([]int64, len(m.budgets))
	working := m.curve.At(size)
	for i, budget := range m.budgets {
		peaks[i] = int64(held[i] + m.shares[i]*working)
		if m.canSpill {
			peaks[i] = min(peaks[i], budget)
		}
	}
	return peaks
}

// residualShare returns a worker's residual memory as a share of the most that any holds.
func (m *memoryModel) residualShare(worker int) float64 {
	return m.held[worker] / max(slices.Max(m.held), 1)
}

// fullest returns the worker that the largest batch would fill most.
func (m *memoryModel) fullest() (worker int) {
	fill := func(i int) float64 {
		return (m.held[i] + m.shares[i]*m.curve.At(m.largest)) / float64(m.budgets[i])
	}
	for i := range m.budgets {
		if fill(i) > fill(worker) {
			worker = i
		}
	}
	return worker
}
