package master

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/tasks"
)

const (
	// A job that meets this many faults in a row is not going to finish.
	maxSetbacks = 12
	maxTier     = 8
)

// compute runs the job on one crew after another. There are two remedies for a
// fault: [job.runAttempts] runs the batch again on the same partitions, and if
// a worker does not take part in that, this loop starts afresh from the last
// finished batch with whoever answers.
func (j *job) compute(ctx context.Context) error {
	for underWay := false; ; {
		hosts, err := j.findHosts(ctx, underWay)
		if err != nil {
			return err
		}
		l, err := j.arrange(ctx, hosts)
		if err != nil {
			return err
		}
		if err := j.adopt(l); err != nil {
			return err
		}
		if j.done == j.total {
			return nil
		}
		err = j.runCrew(ctx, l)
		underWay = underWay || !errors.Is(err, errBusy)
		if err == nil || ctx.Err() != nil {
			return err
		}
		if err := j.remedyCrew(ctx, l, err); err != nil {
			return err
		}
	}
}

// remedyCrew returns nil if another crew may do better.
func (j *job) remedyCrew(ctx context.Context, l *layout, failure error) error {
	switch {
	case errors.Is(failure, errBusy):
		// Two masters that each got some of the workers must not collide again.
		return sleep(ctx, rand.N(500*time.Millisecond))
	case errors.Is(failure, link.ErrBroken) && j.remote():
		j.Log.Warn(fmt.Sprintf("%v; handing out the graph again", failure))
		return j.setBack(failure)
	case errors.Is(failure, ErrMemory):
		if found, err := j.economize(ctx, l); found {
			j.noteRecovery(failure)
			return err
		}
	}
	return failure
}

func (j *job) runCrew(ctx context.Context, l *layout) error {
	if j.network == nil {
		if err := j.embed(); err != nil {
			return err
		}
	}
	c, err := j.hire(ctx, l)
	defer c.dismiss(ctx, !j.remote())
	if err == nil {
		err = j.distribute(ctx, c)
	}
	if err != nil {
		return c.cause(err)
	}
	if len(j.report.Batches) == 0 {
		j.report.Seconds.Load = j.seconds()
	}
	return j.runAttempts(ctx, &driver{job: j, crew: c})
}

func (j *job) runAttempts(ctx context.Context, d *driver) error {
	for {
		failure := d.crew.cause(d.runBatches(ctx))
		if failure == nil || ctx.Err() != nil {
			return failure
		}
		j.results.takeBackPartialSource()
		if err := j.remedyAttempt(d, failure); err != nil {
			return err
		}
		if err := d.crew.restart(ctx); err != nil {
			return err
		}
	}
}

// remedyAttempt returns nil if the same crew may do better.
func (j *job) remedyAttempt(d *driver, failure error) error {
	switch {
	case errors.Is(failure, tasks.ErrNextTier) && j.tier < maxTier:
		j.tier++
		return nil
	case errors.Is(failure, ErrMemory) && d.schedule != nil && d.schedule.Overran():
		j.noteRecovery(failure)
		return nil
	case errors.Is(failure, link.ErrBroken):
		j.Log.Warn(fmt.Sprintf("%v; running the batch again", failure))
		return j.setBack(failure)
	}
	return failure
}

func (j *job) setBack(failure error) error {
	j.noteRecovery(failure)
	j.keeper.reconnect()
	if j.setbacks++; j.setbacks >= maxSetbacks {
		// Not wrapped: nobody is to try again.
		return fmt.Errorf("giving up after %d faults in a row, the last being: %v", j.setbacks, failure.Error())
	}
	return nil
}

func (j *job) noteRecovery(cause error) {
	r := j.report
	r.Recoveries = append(r.Recoveries, Recovery{Batch: len(r.Batches), Seconds: j.seconds(), Cause: cause.Error(), Workers: r.Workers})
}
