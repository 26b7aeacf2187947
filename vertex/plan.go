package vertex

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/gas"
)

// planGAS picks the mode of a [GAS] or a [Fold], and refuses what is unsafe for it.
func planGAS(p gas.Program, update Property, columns []tasks.Column, s setting, input tasks.Input) (tasks.Plan, error) {
	plan := tasks.Plan{
		Result: tasks.Result{Shape: tasks.PerVertex, Columns: columns},
		Method: fmt.Sprintf("gather-apply-scatter, %s plan", cmp.Or(s.Plan, AutoPlan)),
		Mode:   cmp.Or(input.Mode, tasks.Sync), Mirrors: true,
		Lockstep: p.Global || p.Second != nil, Stalls: p.Progress != nil,
	}
	if p.Global {
		plan.Mode = withBarriers(input, s.Name+" --iterations")
	}
	if plan.Stalls && (input.Mode == "" || input.Mode == tasks.Async) {
		plan.Mode = tasks.Serializable
	}
	if plan.Mode == tasks.Serializable {
		plan.Method = fmt.Sprintf("gather-apply-scatter, %s scheduler", cmp.Or(s.Scheduler, HybridScheduler))
	}
	noteIgnored(p, plan, s, input)
	return plan, cmp.Or(checkShape(p, s), checkMode(p, s, plan.Mode), checkPlan(update, s, plan.Mode))
}

func noteIgnored(p gas.Program, plan tasks.Plan, s setting, input tasks.Input) {
	noteIdleHybrid(plan, s, input)
	if plan.Mode == tasks.Sync || plan.Mode == tasks.Hybrid {
		input.Ignore("it is for async and serializable mode", "barrier")
	}
	if plan.Mode == tasks.Sync {
		input.Ignore("in sync mode no update is a transaction", "scheduler")
	}
	if (s.Plan == Incremental || s.Plan == Delta) && (!p.Caches || p.Second != nil) {
		input.Ignore(s.Name+" keeps no sums to correct, so it uses the dependency plan", "plan")
	}
}

func noteIdleHybrid(plan tasks.Plan, s setting, input tasks.Input) {
	if plan.Lockstep && input.Mode == tasks.Hybrid {
		input.Ignore(s.Name+" needs its barriers here, so it stays in sync mode", "mode", "profile")
	}
}

// withBarriers returns the mode for a program whose answer depends on its rounds.
func withBarriers(input tasks.Input, what string) tasks.Mode {
	if input.Mode == tasks.Async || input.Mode == tasks.Serializable {
		input.Warn(fmt.Sprintf("%s needs synchronous rounds, so it runs in sync mode, not %s", what, input.Mode))
		return tasks.Sync
	}
	return cmp.Or(input.Mode, tasks.Sync)
}

func checkShape(p gas.Program, s setting) error {
	switch {
	case !s.WholeGraph:
		return errors.New("a GAS or Fold program has no sources: set WholeGraph in the task's Info")
	case p.MessageWords > 0 && !s.undirected:
		return fault.Inputf("%s keeps state on undirected edges; add --undirected", s.Name)
	case p.Global && s.Iterations == 0:
		return fault.Inputf("%s runs a fixed number of rounds; give --iterations", s.Name)
	}
	return nil
}

func checkMode(p gas.Program, s setting, mode tasks.Mode) error {
	switch {
	case p.Progress != nil && mode == tasks.Sync && s.Iterations == 0:
		return fault.Inputf("%s may never finish in --mode sync, where neighbours change at once; use --mode serializable or hybrid", s.Name)
	case s.Scheduler != "" && mode != tasks.Serializable && p.Progress == nil:
		return fault.Inputf("--scheduler needs --mode serializable")
	}
	return nil
}

func checkPlan(update Property, s setting, mode tasks.Mode) error {
	switch {
	case s.Plan == Incremental && update != Monotonic:
		return fault.Inputf("--plan incremental is unsafe for %s: it reads only the neighbours that changed, "+
			"which needs an update that is idempotent and monotonic, such as a minimum; use --plan auto", s.Name)
	case s.Plan == Delta && update != Linear:
		return fault.Inputf("--plan delta is unsafe for %s: it reads only differences, "+
			"which needs an update that is linear, such as a sum; use --plan auto", s.Name)
	case mode == tasks.Serializable && cmp.Or(s.Plan, AutoPlan) != AutoPlan && s.Plan != Dependency:
		return fault.Inputf("--plan %s does not fit --mode serializable, where an update reads all the neighbours of an active vertex; "+
			"use --plan dependency, or another mode", s.Plan)
	}
	return nil
}

// The hybrid scheduler locks from this degree on, or after so many aborts.
const hybridLockDegree, hybridRetries = 256, 2

func installGAS(p gas.Program, s setting, site tasks.Site) tasks.Launcher {
	settings := gas.Settings{
		Plan:   map[Plan]gas.Plan{Bulk: gas.Bulk, Dependency: gas.Dependency, Incremental: gas.Cached, Delta: gas.Cached}[s.Plan],
		Rounds: s.Iterations, Threads: s.Threads, Barrier: s.Barrier, Undirected: s.undirected,
		LockDegree: hybridLockDegree, Retries: hybridRetries,
	}
	if p.Second != nil {
		settings.Rounds *= 2
	}
	switch s.Scheduler {
	case Locking:
		settings.LockDegree = 0
	case Optimistic:
		settings.LockDegree, settings.Retries = math.MaxInt, math.MaxInt
	}
	return gas.Launcher(p, settings, site.Partition)
}
