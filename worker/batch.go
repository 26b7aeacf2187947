package worker

import (
	"errors"
	"fmt"
	"time"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A batch is one kernel, with all that it holds and what it has cost.
type batch struct {
	kernel  tasks.Kernel
	arena   *memory.Account
	scratch *store
	sources []uint32
	rows    rowWriter

	self  int // this worker's number in its partition
	step  tasks.Step
	steps int     // since the last seeding
	sent  []int64 // frames to each worker

	messages, work, networkBytes  int64
	busy                          time.Duration
	residualBefore, spilledBefore int64
}

// openBatch launches the kernel, unless an earlier share of the batch has, and
// receives the sources.
func (t *thread) openBatch(order wire.Batch) (err error) {
	if order.Count < 0 || order.First < 0 || order.Grain < 1 {
		return errOutOfTurn
	}
	if t.batch == nil {
		if err := t.launch(order); err != nil {
			return err
		}
	}
	b := t.batch
	if b.sources, err = memory.Grow(b.arena, memory.State, b.sources[:0], order.Count); err != nil {
		return err
	}
	b.sources = b.sources[:order.Count]
	if err := t.link.ReceiveAll(t.link.Master(), raw.Bytes(b.sources)); err != nil {
		return err
	}
	for _, source := range b.sources {
		if int(source) >= t.task().SourceLimit {
			return fmt.Errorf("%w: source %d is out of range", wire.ErrMalformed, source)
		}
	}
	return nil
}

func (t *thread) launch(order wire.Batch) error {
	task, partition := t.task(), t.graph().partition
	workers := partition.Workers
	t.account.ResetPeak()
	t.disk.start()
	b := &batch{
		arena: t.account.Sub(memory.Unlimited), scratch: newStore(t.spool.NewLog(memory.State)),
		rows: rowWriter{columns: task.Columns, notes: map[string]wire.Exact[float64]{}},
		self: partition.Index, sent: make([]int64, workers),
		residualBefore: t.account.Usage().ByPurpose[memory.Residual], spilledBefore: t.spool.Spilled(),
	}
	t.batch, t.residual.slice = b, order.SliceFrom
	outbox, err := t.newOutbox(workers)
	if err != nil {
		return err
	}
	b.step = tasks.Step{Inbox: t.inbox, Outbox: outbox}
	b.kernel, err = task.launch(tasks.Env{
		Context: t.link.Context(), Memory: b.arena, Scratch: b.scratch, Residual: t.residual, Mode: order.Mode, Tier: order.Tier,
	})
	return err
}

func (t *thread) newOutbox(workers int) (*tasks.Outbox, error) {
	b, size := t.batch, t.member.Sizes.Frame
	stride := size + link.Overhead
	buffers, err := memory.AllocDirty[byte](b.arena, memory.Messages, workers*stride)
	if err != nil {
		return nil, err
	}
	frames := make([][]byte, workers)
	for to := range frames {
		frames[to] = buffers[to*stride:][:0:size]
	}
	return tasks.NewOutbox(frames, func(to int, frame []byte) {
		b.sent[to]++
		if to != b.self {
			b.networkBytes += int64(len(frame))
			_ = t.link.SendData(to, buffers[to*stride:][:len(frame):stride]) // a failure ends the link's context
		} else if err := t.inbox.add(to, frame); err != nil {
			t.link.Fail(err)
		}
	}), nil
}

func (t *thread) seed(order wire.Batch) error {
	if err := t.openBatch(order); err != nil {
		return err
	}
	return t.batch.seed(order, 0, order.Count)
}

// seed starts the kernel on the sources from one index up to another.
func (b *batch) seed(order wire.Batch, from, to int) error {
	b.steps, b.step.Totals = 0, tasks.NoAggregates()
	b.rows.first, b.rows.count, b.rows.last = order.First+from, max(to-from, 1), 0
	return b.kernel.Seed(tasks.Batch{First: order.First + from, Sources: b.sources[from:to], SliceFrom: order.SliceFrom, SliceTo: order.SliceTo})
}

func (t *thread) harvest() error {
	b := t.batch
	b.rows.stream = t.newStream()
	if err := b.harvest(); err != nil {
		return err
	}
	return b.rows.stream.Close()
}

func (b *batch) harvest() error {
	defer b.scratch.clear()
	return b.kernel.Harvest(&b.rows)
}

func (t *thread) sum() error {
	stream := t.newStream()
	// A thread that got no share of the batch has nothing to add.
	if b := t.batch; b != nil {
		summer, ok := b.kernel.(tasks.Summer)
		if !ok {
			return errors.New("the task's result is summed, and its kernel is no tasks.Summer")
		}
		b.rows.stream, b.rows.first, b.rows.count, b.rows.last = stream, 0, 1, 0
		if err := summer.Sum(&b.rows); err != nil {
			return err
		}
	}
	return stream.Close()
}

func (t *thread) save() error {
	saver, ok := t.batch.kernel.(tasks.Saver)
	if !ok {
		return errOutOfTurn
	}
	t.residual.clear()
	return saver.Save()
}

func (t *thread) export() error {
	stream := t.newStream()
	// A thread that got no share of the batch has nothing new.
	if t.batch != nil {
		if err := t.residual.export(stream); err != nil {
			return err
		}
	}
	return stream.Close()
}

func (t *thread) finish(order wire.Finish) error {
	b := t.batch
	if b != nil && order.Last {
		t.residual.dropFrom(t.residual.slice)
	}
	t.closeBatch()
	t.inbox.restart()
	counted := t.account.Usage()
	usage := wire.Usage{Peak: counted.Used, Residual: counted.ByPurpose[memory.Residual]}
	if b != nil {
		usage.Peak, usage.Working = counted.Peak, max(counted.Peak-t.ready.Fixed-b.residualBefore, 0)
		usage.Messages, usage.NetworkBytes, usage.Notes = b.messages, b.networkBytes, b.rows.notes
		usage.Spilled = t.spool.Spilled() - b.spilledBefore
		usage.DiskBusy, usage.DiskQueue = t.disk.stop(t.graph().partition.Edges.Resident() == nil)
	}
	return t.reply(wire.Reply{Usage: &usage})
}

func (t *thread) closeBatch() {
	if b := t.batch; b != nil {
		b.scratch.clear()
		b.arena.Close()
		t.batch = nil
	}
}

// A rowWriter is the [tasks.Rows] of a harvest.
type rowWriter struct {
	stream       *link.Writer
	columns      int
	first, count int // the sources in flight, by position in the job
	last         int
	notes        map[string]wire.Exact[float64]
}

func (w *rowWriter) Add(source int, vertices []uint32, values []float64) error {
	count := len(vertices)
	if count == 0 && w.columns > 0 {
		count, vertices = len(values)/w.columns, nil
	}
	if source < w.last || source >= w.count || len(values) != count*w.columns {
		return errors.New("the task gave rows out of order, or with the wrong number of values")
	}
	w.last = source
	return wire.WriteRows(w.stream, wire.Rows{Source: uint32(w.first + source), Vertices: vertices, Values: values}, count, w.columns)
}

func (w *rowWriter) Note(name string, value float64) {
	w.notes[name] = wire.Exact[float64]{Value: w.notes[name].Value + value}
}
