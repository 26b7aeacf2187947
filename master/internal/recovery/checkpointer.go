package recovery

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/checkpoint"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/master/internal/results"
)

const markVersion = 1

// Progress is how much of a job is finished.
type Progress struct {
	Split configs.Split
	// Done counts units of the split.
	Done, Batches int
	Position      results.Position
}

// A mark is what a checkpoint's journal says after each batch.
type mark struct {
	Version int
	Progress
	savedStates
	// Figures are the task's own so far. They say whether a finished job had settled.
	Figures map[string]float64 `json:",omitempty"`
}

// Config describes a [Checkpointer].
type Config struct {
	// Dir is the folder of --checkpoint. Without one no row is kept.
	Dir      string
	Identity Identity
	// Columns is the number of values in a row, and Repeatable is [tasks.Plan.Repeatable].
	Columns    int
	Repeatable bool
	// Job names the bucket of saved states, unless the checkpoint has one.
	Job string
	Log *slog.Logger
}

// A Checkpointer holds what lets a job go on after losing a process: the rows
// in the checkpoint's journal, and the workers' state beside it or in JetStream.
type Checkpointer struct {
	dir     string
	log     *slog.Logger
	journal *checkpoint.Journal // nil without a folder
	marks   int                 // of the journal, that the job goes on from
	last    mark
	states  *States // nil if none are kept
}

// Open reads the checkpoint, if there is one.
func Open(config Config) (_ *Checkpointer, err error) {
	c := &Checkpointer{dir: config.Dir, log: config.Log, last: mark{Version: markVersion, savedStates: savedStates{Bucket: checkpoint.BucketPrefix + config.Job}}}
	if config.Dir == "" {
		return c, nil
	}
	if c.journal, err = checkpoint.Open(config.Dir, config.Identity.digest(), config.Columns); err != nil {
		return nil, err
	}
	marks := c.journal.Marks()
	for c.marks = len(marks); c.marks > 0; c.marks-- {
		var m mark
		if err := json.Unmarshal(marks[c.marks-1], &m); err != nil || m.Version != markVersion {
			c.Close()
			return nil, fault.Inputf("checkpoint %s was written by a later version of Volley", config.Dir)
		}
		// The first release could mark part of a source, which another run would not continue.
		if config.Repeatable || m.Position.Rows == 0 {
			c.last = m
			break
		}
	}
	return c, nil
}

// Resumed returns what the checkpoint holds of an earlier run.
func (c *Checkpointer) Resumed() Progress { return c.last.Progress }

// Figures returns the task's figures from the batches of an earlier run.
func (c *Checkpointer) Figures() map[string]float64 { return c.last.Figures }

// KeepFigures sets those that the next [Checkpointer.Mark] holds.
func (c *Checkpointer) KeepFigures(figures map[string]float64) {
	if c.journal != nil {
		c.last.Figures = maps.Clone(figures)
		maps.DeleteFunc(c.last.Figures, func(_ string, x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	}
}

// Replay passes on the rows of an earlier run. It must precede any new ones.
func (c *Checkpointer) Replay(write func(rows.Block) error) error {
	if c.journal == nil {
		return nil
	}
	if c.last.Batches > 0 {
		c.log.Info(fmt.Sprintf("resuming from %s after %d batches", c.dir, c.last.Batches))
	}
	return c.journal.Resume(c.marks, write)
}

// Append keeps rows, which are safe after the next [Checkpointer.Mark].
func (c *Checkpointer) Append(block rows.Block) error {
	if c.journal == nil {
		return nil
	}
	return c.journal.Append(block)
}

// Mark makes all that is finished durable.
func (c *Checkpointer) Mark(split configs.Split, done int, position results.Position) error {
	if c.journal == nil {
		return nil
	}
	c.last.Progress = Progress{Split: split, Done: done, Position: position, Batches: c.last.Batches + 1}
	payload, err := json.Marshal(c.last)
	if err != nil {
		return err
	}
	return c.journal.Mark(payload)
}

// Finish ends a job that succeeded. Its rows stay in the journal.
func (c *Checkpointer) Finish(ctx context.Context) {
	c.states.drop(ctx)
	if journal := c.journal; journal != nil {
		c.journal = nil
		if err := journal.Close(); err != nil {
			c.log.Warn(err.Error()) // the results are safe
		}
	}
}

// Close ends the job, however it went.
func (c *Checkpointer) Close() {
	if c.journal == nil || len(c.last.States) == 0 {
		c.states.drop(context.Background()) // nothing can resume from them
	}
	c.states.close()
	if c.journal != nil {
		_ = c.journal.Close() // the job has failed for another reason already
	}
}
