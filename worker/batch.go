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
func (s *seat) openBatch(order wire.Batch) (err error) {
	if order.Count < 0 || order.First < 0 || order.Grain < 1 {
		return errOutOfTurn
	}
	if s.batch == nil {
		if err := s.launch(order); err != nil {
			return err
		}
	}
	b := s.batch
	if b.sources, err = memory.Grow(b.arena, memory.State, b.sources[:0], order.Count); err != nil {
		return err
	}
	b.sources = b.sources[:order.Count]
	if err := s.link.ReceiveAll(s.link.Master(), raw.Bytes(b.sources)); err != nil {
		return err
	}
	for _, source := range b.sources {
		if int(source) >= s.site().SourceLimit {
			return fmt.Errorf("%w: source %d is out of range", wire.ErrMalformed, source)
		}
	}
	return nil
}

func (s *seat) launch(order wire.Batch) error {
	site := s.site()
	workers := site.partition.Workers
	s.account.ResetPeak()
	s.disk.start()
	b := &batch{
		arena: s.account.Sub(memory.Unlimited), scratch: newStore(s.spool.NewLog(memory.State)),
		rows: rowWriter{columns: site.Columns, notes: map[string]wire.Exact[float64]{}},
		self: site.partition.Index, sent: make([]int64, workers),
		residualBefore: s.account.Usage().ByPurpose[memory.Residual], spilledBefore: s.spool.Spilled(),
	}
	s.batch, s.residual.slice = b, order.SliceFrom
	outbox, err := s.newOutbox(workers)
	if err != nil {
		return err
	}
	b.step = tasks.Step{Inbox: s.inbox, Outbox: outbox}
	b.kernel, err = site.launch(tasks.Env{
		Context: s.link.Context(), Memory: b.arena, Scratch: b.scratch, Residual: s.residual, Mode: order.Mode, Tier: order.Tier,
	})
	return err
}

func (s *seat) newOutbox(workers int) (*tasks.Outbox, error) {
	b, size := s.batch, s.job.Sizes.Frame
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
			_ = s.link.SendData(to, buffers[to*stride:][:len(frame):stride]) // a failure ends the link's context
		} else if err := s.inbox.add(to, frame); err != nil {
			s.link.Fail(err)
		}
	}), nil
}

func (s *seat) seed(order wire.Batch) error {
	if err := s.openBatch(order); err != nil {
		return err
	}
	return s.batch.seed(order, 0, order.Count)
}

// seed starts the kernel on the sources from one index up to another.
func (b *batch) seed(order wire.Batch, from, to int) error {
	b.steps, b.step.Totals = 0, tasks.NoAggregates()
	b.rows.first, b.rows.count, b.rows.last = order.First+from, max(to-from, 1), 0
	return b.kernel.Seed(tasks.Batch{First: order.First + from, Sources: b.sources[from:to], SliceFrom: order.SliceFrom, SliceTo: order.SliceTo})
}

func (s *seat) harvest() error {
	b := s.batch
	b.rows.stream = s.newStream()
	if err := b.harvest(); err != nil {
		return err
	}
	return b.rows.stream.Close()
}

func (b *batch) harvest() error {
	defer b.scratch.clear()
	return b.kernel.Harvest(&b.rows)
}

func (s *seat) save() error {
	saver, ok := s.batch.kernel.(tasks.Saver)
	if !ok {
		return errOutOfTurn
	}
	s.residual.clear()
	return saver.Save()
}

func (s *seat) export() error {
	stream := s.newStream()
	// A seat that got no share of the batch has nothing new.
	if s.batch != nil {
		if err := s.residual.export(stream); err != nil {
			return err
		}
	}
	return stream.Close()
}

func (s *seat) finish(order wire.Finish) error {
	b := s.batch
	if b != nil && order.Last {
		s.residual.dropFrom(s.residual.slice)
	}
	s.closeBatch()
	s.inbox.restart()
	counted := s.account.Usage()
	usage := wire.Usage{Peak: counted.Used, Residual: counted.ByPurpose[memory.Residual]}
	if b != nil {
		usage.Peak, usage.Working = counted.Peak, max(counted.Peak-s.ready.Fixed-b.residualBefore, 0)
		usage.Messages, usage.NetworkBytes, usage.Notes = b.messages, b.networkBytes, b.rows.notes
		usage.Spilled = s.spool.Spilled() - b.spilledBefore
		usage.DiskBusy, usage.DiskQueue = s.disk.stop(s.site().partition.Edges.Resident() == nil)
	}
	return s.reply(wire.Reply{Usage: &usage})
}

func (s *seat) closeBatch() {
	if b := s.batch; b != nil {
		b.scratch.clear()
		b.arena.Close()
		s.batch = nil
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
