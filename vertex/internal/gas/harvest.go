package gas

import (
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

func (k *kernel) measure() error {
	k.kept = k.threads.sums()
	if k.Measure == nil {
		return nil
	}
	return k.threads.parallel(k.size, sweepChunk, func(c *Cursor, from, to int) {
		for v := from; v < to; v++ {
			c.moveTo(v)
			c.selectArcs(k.in)
			k.Measure(c)
		}
	})
}

func (k *kernel) vote(vote *tasks.Vote) {
	vote.NextPhase = k.stage != finished
	vote.Sum = k.threads.sums()
	if k.epochs() && vote.Active == 0 && k.pending.Count() > 0 {
		vote.Max[waitingSlot] = 1
	}
	switch {
	case k.Progress == nil || k.part.Index != 0:
	case k.stage < running:
		// Setting up is progress too, and less than any that the program reports.
		vote.Progress = -1e15 + float64(k.stage)
	default:
		vote.Progress = k.Progress(k.totals)
	}
}

func (k *kernel) Harvest(rows tasks.Rows) error {
	harvest, c := flat.RowWriter{Rows: rows, Columns: k.Columns}, k.threads.first()
	for v := range k.own {
		c.moveTo(v)
		harvest.Values = k.Row(c, harvest.Values)
		if err := harvest.EndVertex(k.part.Vertex(uint32(v))); err != nil {
			return err
		}
	}
	k.report(rows)
	return harvest.Flush()
}

func (k *kernel) report(rows tasks.Rows) {
	for _, c := range k.threads.cursors {
		rows.Note("updates", float64(c.updates))
		rows.Note("arcs_read", float64(c.gathered))
		if k.serializes() {
			rows.Note("aborts", float64(c.aborts))
			rows.Note("locking_updates", float64(c.locked))
		}
	}
	rows.Note(flat.StillActive, float64(k.pending.Count()))
	for name, value := range k.figures {
		rows.Note(name, value)
	}
	if k.Report != nil && k.part.Index == 0 {
		for name, value := range k.Report(k.totals) {
			rows.Note(name, value)
		}
	}
}
