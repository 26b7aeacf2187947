package master

import (
	"errors"
	"fmt"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/schedule"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A shortage is what is known of a job when its memory runs out.
type shortage struct {
	config  *Config
	process *memory.Process // nil if the cap is too low for any job
	task    tasks.Info
	// batchesGiven says that the user's batches were about to run.
	batchesGiven bool
}

func (j *job) shortage(config *Config, process *memory.Process) shortage {
	return shortage{config: config, process: process, task: j.info, batchesGiven: j.state != nil && schedule.Given(j.request.Job.Batches)}
}

// explain restates a full account in terms of the flags.
func (s shortage) explain(err error) error {
	short, ok := errors.AsType[*memory.LimitError](err)
	if !ok {
		return err
	}
	advice := ""
	switch {
	case s.process == nil:
	case s.batchesGiven && s.config.Spill == outofcore.Off:
		advice = "; or use --batches auto or --spill auto"
	case s.batchesGiven:
		advice = "; or use --batches auto"
	case s.config.Spill == outofcore.Off:
		advice = "; or use --spill auto"
	}
	missing := short.Need - short.Limit
	if remote, ok := errors.AsType[*cluster.WorkerError](err); ok {
		missing *= int64(remote.Sharers)
		if s.config.remote() {
			return shortageError(fmt.Sprintf("worker %s needs at least %s more memory than its --memory allows; raise that or add workers%s",
				remote.Process, memory.Format(missing), advice))
		}
	}
	limit := short.Limit
	if s.process != nil {
		limit = s.process.Cap
	}
	need := (limit + min(missing, memory.Unlimited/2) + 1<<20 - 1) &^ (1<<20 - 1)
	return shortageError(fmt.Sprintf("the job needs at least %s of memory and has %s; raise --memory%s", memory.Format(need), memory.Format(limit), advice))
}

type shortageError string

func (e shortageError) Error() string        { return string(e) }
func (e shortageError) Is(target error) bool { return target == ErrMemory }
