package master

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/master/internal/recovery"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// resources are what a session lends to a job.
type resources struct {
	process *memory.Process
	scratch *outofcore.Dir
	graphs  *graphSet
	workers *workerSet
}

// A job takes one request through one fleet of workers after another: it places the
// graph, has the task plan for that, and starts an [execution]. What must outlive
// a fleet is in its [jobState].
type job struct {
	request  Request
	info     tasks.Info
	steering steering
	recorder *recorder
	caller   callerGuard
	policy   recovery.Policy

	demand     demand
	mustStream bool // the edges have turned out not to fit
	leastGroup int  // smaller groups have
	mustHash   bool // partitions by locality have
	alone      bool // so have the replicas of a whole-graph program
	lean       bool // the task is to plan for little memory
	use        memoryUse
	state      *jobState // nil before the first plan
	detoured   sync.Once
}

// newJob does all that needs no graph.
func newJob(request Request) (*job, error) {
	if request.Task == nil {
		return nil, fault.Inputf("the request has no task")
	}
	request.Job, request.Log = withDefaults(request.Job), cmp.Or(request.Log, slog.New(slog.DiscardHandler))
	j := &job{steering: hybridSteering(nil)}
	j.request = j.caller.wrap(request)
	j.recorder = newRecorder(request.Graph.Path, j.request.Progress)
	err := parallel.Guard(func() error {
		j.info = request.Task.Describe()
		j.use = memoryUse{request: &j.request, info: j.info}
		return validate(&request, j.info)
	})
	if err == nil && request.Job.Profile != "" {
		var profile *hybrid.Profile
		profile, err = hybrid.LoadProfile(request.Job.Profile)
		j.steering = hybridSteering(profile)
	}
	return j, err
}

func (j *job) run(ctx context.Context, with resources) (*Report, error) {
	var g *loadedGraph
	err := parallel.Guard(func() (err error) {
		g, err = with.graphs.form(ctx, needsOf(j.info))
		return err
	})
	if err != nil {
		return nil, cmp.Or(with.graphs.base.CheckFile(), err)
	}
	ctx, stop := g.watchFile(ctx)
	defer stop()
	account := with.process.Account.Sub(memory.Unlimited)
	defer account.Close()
	defer func() {
		j.use.held = account.Usage().Used
		j.state.close()
	}()
	err = j.caller.guard(j.info.Name, func() error {
		input, err := j.begin(ctx, with, g, account)
		j.use.sources = int64(len(input.Sources))
		j.recorder.graph(j.info, g.shape(), with.process.Cap)
		if err == nil {
			err = j.compute(ctx, with, input)
		}
		if err == nil {
			err = j.state.commit(ctx)
		}
		return err
	})
	if err != nil {
		// Any failure can follow from arcs that changed underfoot.
		return nil, cmp.Or(g.CheckFile(), err)
	}
	return j.recorder.report, nil
}

// begin returns the part of the task's input that is the same in every plan.
func (j *job) begin(ctx context.Context, with resources, g *loadedGraph, account *memory.Account) (input tasks.Input, err error) {
	r := &j.request
	j.demand = demand{graph: g, task: r.Task, name: j.info.Name, log: r.Log}
	j.demand.emulation.Delay, j.demand.emulation.Rate = r.Job.LinkDelay, r.Job.LinkRate
	j.policy.Remote = r.Job.Server.URL != ""
	input = tasks.Input{
		Graph: g.Graph, Chosen: sourcesChosen(&r.Job), Sampled: r.Job.Sample > 0, Seed: r.Job.Seed, Mode: r.Job.Mode,
		Memory: account, PerJob: tasks.NewCache(account), Log: r.Log,
		Warn: func(message string) {
			if j.state == nil { // a later plan would only repeat it
				r.Log.Warn(message)
			}
		},
	}
	j.use.graph = g.Graph
	if err = j.makeRoom(ctx, with); err == nil && !j.info.WholeGraph {
		input.Sources, err = chooseSources(ctx, g.Graph, &r.Job, account, r.Log)
	}
	return input, cmp.Or(err, context.Cause(ctx))
}

// compute has two remedies for a fault. An execution runs the batch again on
// the same partitions. If a worker does not take part in that, this loop starts
// afresh from the last finished batch, with whoever answers.
func (j *job) compute(ctx context.Context, with resources, input tasks.Input) error {
	used, finished := false, false
	defer func() {
		if used {
			with.workers.endJob(finished)
		}
	}()
	for {
		layout, plan, err := j.place(ctx, with.workers, input)
		if refusal := with.process.Refusal(); refusal != nil {
			return cmp.Or(err, refusal)
		}
		// A first plan that failed may have drained a pipe.
		if errors.Is(err, ErrMemory) && layout.Groups != nil && (j.state != nil || len(j.info.Files) == 0) {
			if err := j.remedy(ctx, with, layout, err); err != nil {
				return err
			}
			continue
		}
		if err == nil {
			err = j.adopt(with, input, layout, plan)
		}
		if err != nil || j.state.finished() {
			return err
		}
		var fleet *cluster.Fleet
		if layout, err = j.assignOwners(ctx, with, layout); err == nil {
			fleet, err = with.workers.acquire(ctx, j.demand, layout)
		}
		if used = true; err == nil {
			j.use.copies = fleet.Copies
			j.recorder.loaded(layout, fleet.ReplicationFactor(input.Graph.IDs.Len()))
			err = j.execution(fleet, plan).run(ctx)
		}
		if finished = err == nil; finished || ctx.Err() != nil {
			return err
		}
		if err := j.remedy(ctx, with, layout, err); err != nil {
			return err
		}
	}
}

// place chooses the layout for the workers that there are, and has the task plan for it.
func (j *job) place(ctx context.Context, workers *workerSet, input tasks.Input) (layout placement.Layout, _ *tasks.Plan, err error) {
	g := j.demand.graph
	layout, err = workers.place(ctx, j.demand, placement.Problem{
		WholeGraph: j.info.WholeGraph, Threaded: j.info.Threaded, MustStream: j.mustStream, LeastGroup: j.leastGroup, Alone: j.alone,
	})
	if err != nil {
		return layout, nil, err
	}
	input.Workers, input.Partitioned = layout.Workers(), !layout.Replicated()
	input.VertexCut = input.Partitioned && layout.Partition.IsVertexCut()
	input.Streamed, input.Budget, input.PerGraph = layout.Streamed, layout.ThreadBudget, g.facts
	if j.lean {
		input.Budget /= leanShare
	}
	plan, err := j.request.Task.Plan(ctx, input)
	if err != nil {
		return layout, nil, err
	}
	j.use.planned(layout, &plan)
	plan.Grain, plan.Mode = max(plan.Grain, 1), cmp.Or(plan.Mode, input.Mode, tasks.Sync)
	return layout.WithMirrors(g.shape(), &plan, j.request.Job.Mirror), &plan, checkPlan(&plan, j.info, layout)
}

// adopt takes on a plan. The first one settles what the job is.
func (j *job) adopt(with resources, input tasks.Input, layout placement.Layout, plan *tasks.Plan) error {
	j.recorder.layout(layout, j.demand.graph.shape(), plan, j.policy.Remote)
	if j.state != nil {
		return j.state.replan(plan)
	}
	j.state = &jobState{
		request: &j.request, info: j.info, graph: input.Graph, memory: input.Memory, scratch: with.scratch, recorder: j.recorder,
	}
	err := j.state.open(plan, layout, input.Sources, with.workers.broker())
	j.use.split = j.state.work.Split
	return err
}

func (j *job) execution(fleet *cluster.Fleet, plan *tasks.Plan) *execution {
	return &execution{
		fleet: fleet, plan: plan, task: j.info.Name, state: j.state, policy: &j.policy, recorder: j.recorder, log: j.request.Log,
		detoured: &j.detoured, dryRun: j.request.Job.DryRun, newDriver: j.steering.drivers(j.info.Name, plan, j.recorder, j.request.Log),
	}
}

// remedy returns nil if another fleet may do better.
func (j *job) remedy(ctx context.Context, with resources, layout placement.Layout, failure error) error {
	remedy, err := j.policy.AfterGroup(failure)
	if err != nil {
		return err
	}
	switch remedy {
	case recovery.BackOff:
		with.workers.keepSoundGroups(ctx, nil)
		// Two masters that each got some of the workers must not collide again.
		return cluster.Sleep(ctx, rand.N(500*time.Millisecond))
	case recovery.Regroup:
		if with.workers.keepSoundGroups(ctx, j.demand.setAside); with.workers.fleet == nil {
			j.request.Log.Warn(fmt.Sprintf("%v; handing out the graph again", failure))
		} else {
			j.request.Log.Warn(fmt.Sprintf("%v; the other groups go on", failure))
		}
		j.state.states.Reconnect()
	case recovery.Replace:
		j.request.Log.Warn(fmt.Sprintf("%v; as that is the second time, the worker is set aside", failure))
		j.demand.setAside = j.policy.SetAside()
		with.workers.keepSoundGroups(ctx, j.demand.setAside)
		j.state.states.Reconnect()
	default:
		with.workers.release()
		if found, err := j.economize(ctx, with, layout, failure); err != nil || !found {
			return cmp.Or(err, failure)
		}
	}
	j.demand.underWay = true
	j.recorder.recovery(failure)
	return nil
}
