package hybrid

import "math/bits"

const (
	// alpha is the weight of the newest epoch in the paper's equation 2.
	alpha = 2.0 / 3
	// What a mode did at a load is remembered over about ten epochs.
	memoryWeight = 0.1
	// Loads within a factor of four are one level.
	levels = 33
)

func levelOf(active int64) int { return (bits.Len64(uint64(max(active, 0))) + 1) / 2 }

// A pace is a weighted sum of epochs in one mode. Sums, unlike means of
// ratios, are not upset by an epoch that reports no work.
type pace struct {
	epochs, active, work, compute, barrier float64
}

// add blends in an epoch that began with so much work waiting.
func (p *pace) add(e Epoch, active int64, weight float64) {
	compute, keep := min(e.Busy, e.Seconds), 1-weight
	*p = pace{
		epochs:  keep*p.epochs + 1,
		active:  keep*p.active + float64(active),
		work:    keep*p.work + float64(e.Work),
		compute: keep*p.compute + compute,
		barrier: keep*p.barrier + e.Seconds - compute,
	}
}

func (p pace) known() bool { return p.work > 0 && p.compute+p.barrier > 0 }

// waiting returns the share of the time in which even the busiest worker did not compute.
func (p pace) waiting() float64 { return p.barrier / (p.compute + p.barrier) }

// throughput predicts work per second by equation 1. Without barriers, the wait
// for frames stands in for the barrier; if workers never wait, that is equation
// 3. A kernel may take on only a part of what is active, so the next epoch is
// taken to do the same part as those before.
func (p pace) throughput(active int64) float64 {
	if !p.known() {
		return 0
	}
	next := float64(max(active, 1)) * p.work / max(p.active, p.epochs)
	return 1 / (p.compute/p.work + p.barrier/p.epochs/next)
}

// A history is what one mode has done at each level of load. The paper keeps
// one asynchronous throughput, but that holds only while workers never starve.
type history struct {
	paces   [levels]pace
	seconds [levels]float64
}

func (h *history) add(e Epoch, active int64) {
	level := levelOf(active)
	h.paces[level].add(e, active, memoryWeight)
	h.seconds[level] += e.Seconds
}

// throughput predicts from the nearest level within reach, or returns 0.
func (h *history) throughput(active int64, reach int) float64 {
	level := levelOf(active)
	for distance := range reach + 1 {
		for _, l := range [...]int{level - distance, level + distance} {
			if l >= 0 && l < levels && h.paces[l].known() {
				return h.paces[l].throughput(active)
			}
		}
	}
	return 0
}
