package master

import (
	"log/slog"
	"time"

	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/options"
	"github.com/volley/volley/master/internal/bsp"
	"github.com/volley/volley/tasks"
)

// steering says how a job chooses between supersteps and asynchronous runs.
type steering struct {
	profile     *hybrid.Profile // may be nil
	newSwitcher func(hybrid.Config) bsp.Switcher
	asyncEpoch  time.Duration
}

func hybridSteering(profile *hybrid.Profile) steering {
	return steering{profile, func(config hybrid.Config) bsp.Switcher { return hybrid.NewSwitcher(config) }, 3 * time.Millisecond}
}

// drivers returns a maker of drivers in the plan's mode, for the graph and layout reported.
func (s steering) drivers(task string, plan *tasks.Plan, recorder *recorder, log *slog.Logger) func() bsp.Driver {
	r := recorder.report
	if plan.Mode != tasks.Hybrid || plan.Lockstep {
		async := plan.Mode == tasks.Async || plan.Mode == tasks.Serializable
		return func() bsp.Driver { return bsp.Driver{Async: async, Clock: recorder.elapsed} }
	}
	config := hybrid.Config{Convergence: plan.Convergence, Stalls: plan.Stalls, Iterates: plan.Result.Shape == tasks.PerVertex}
	if s.profile != nil {
		meanDegree := float64(r.Arcs) / float64(max(r.Vertices, 1))
		subject := hybrid.Subject(task, plan.Method)
		if config.AsyncThroughput, _ = s.profile.Throughput(subject, meanDegree, r.ReplicationFactor); config.AsyncThroughput == 0 {
			options.Ignore(log, "it holds no measurement of "+subject, "profile")
		}
	}
	return func() bsp.Driver {
		return bsp.Driver{Switcher: s.newSwitcher(config), AsyncEpoch: s.asyncEpoch, Clock: recorder.elapsed}
	}
}
