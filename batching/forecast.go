package batching

import (
	"iter"
	"slices"
)

// Trained reports whether enough has run for a forecast.
func (p *Planner) Trained() bool {
	return !p.Next().Training || p.elapsed >= patientSeconds && len(p.times) >= 3
}

// Curves returns, for the fullest worker, working memory by batch size and
// residual memory by the units done. It fails until two sizes have run.
func (p *Planner) Curves() (working, residual Curve, ok bool) {
	m := &p.memory
	if len(m.working) < 2 {
		return Curve{}, Curve{}, false
	}
	worker := m.fullest()
	return m.curve.scaled(m.shares[worker]), m.residual.fit().scaled(m.residualShare(worker)), true
}

// Forecast returns the batches expected for the rest of the job. Auto will
// still try other sizes, and keep them if they are faster. Batches may share
// their Predicted.
func (p *Planner) Forecast() []Batch {
	var batches []Batch
	var last []int64
	for batch, held := range p.foresee() {
		if predicted := p.memory.predict(held, batch.Size); !slices.Equal(predicted, last) {
			last = predicted
		}
		batch.Predicted = last
		batches = append(batches, batch)
	}
	return batches
}

// Seconds returns the time expected for the rest of the job; 0 before any batch.
func (p *Planner) Seconds() (seconds float64) {
	line := p.times.top().fitAt(1)
	for batch := range p.foresee() {
		seconds += line.At(batch.Size)
	}
	return seconds
}

// foresee yields the batches to come, each with the residual memory before it.
func (p *Planner) foresee() iter.Seq2[Batch, []float64] {
	return func(yield func(Batch, []float64) bool) {
		residual := p.memory.residual.fit()
		at := p.position
		at.held = slices.Clone(at.held)
		for at.done < p.total {
			var batch Batch
			if limit := p.limit(at); p.strategy == Fit {
				batch = p.largestBatch(at, limit)
			} else {
				batch.Size = p.round(at, p.climber.expected(), limit)
			}
			if !yield(batch, at.held) {
				return
			}
			at.advance(batch.Size)
			grown := residual.At(at.done) - residual.At(p.done)
			for i := range at.held {
				at.held[i] = p.held[i] + grown*p.memory.residualShare(i)
			}
		}
	}
}
