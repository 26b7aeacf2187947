package reduce

import (
	"errors"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// valuesPerBlock keeps a block of emitted rows in cache.
const valuesPerBlock = 4 << 10

var errBadRow = errors.New("the task's reducer emitted a row that its result cannot have")

// A step passes rows through the task's reducer.
type step struct {
	merged  tasks.Result
	final   rows.Layout
	with    Resources
	reducer tasks.Reducer
	scratch *store
	emitted *rows.Buffer
	next    rows.Sink
}

func newStep(merged tasks.Result, final rows.Layout, with Resources, next rows.Sink) (*step, error) {
	width := len(final.Columns)
	emitted, err := rows.NewBuffer(with.Memory, memory.Graph, max(valuesPerBlock/(width+1), 1), width)
	return &step{merged: merged, final: final, with: with, scratch: newStore(with), emitted: emitted, next: next}, err
}

func (s *step) start() (err error) {
	s.reducer, err = s.merged.Reduce.Start(tasks.ReduceEnv{Emit: s.emit, Memory: s.with.Memory, Scratch: s.scratch, Log: s.with.Log})
	return err
}

func (s *step) Write(block rows.Block) error {
	width := len(s.merged.Columns)
	for start, end := 0, 0; start < block.Len(); start = end {
		for end++; end < block.Len() && block.Sources[end] == block.Sources[start]; {
			end++
		}
		vertices := block.Vertices[start:end]
		if s.merged.Shape == tasks.Summary {
			vertices = nil
		}
		if err := s.reducer.Add(int(block.Sources[start]), vertices, block.Values[start*width:end*width]); err != nil {
			return err
		}
	}
	return s.flush()
}

func (s *step) emit(source, vertex uint32, values []float64) error {
	if len(values) != len(s.final.Columns) {
		return errBadRow
	}
	if s.emitted.Add(source, vertex, values); s.emitted.Room() > 0 {
		return nil
	}
	return s.flush()
}

func (s *step) flush() error {
	defer s.emitted.Clear()
	if !s.final.Check(s.emitted.Block) {
		return errBadRow
	}
	return s.next.Write(s.emitted.Block)
}

func (s *step) Commit() error {
	if err := s.reducer.Finish(); err != nil {
		return err
	}
	if err := s.flush(); err != nil {
		return err
	}
	return s.next.Commit()
}

func (s *step) Abort() {
	s.scratch.close()
	s.next.Abort()
}
