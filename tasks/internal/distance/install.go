package distance

import (
	"context"
	"encoding/binary"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/bellmanford"
	"github.com/volley/volley/tasks/internal/distance/bfs"
	"github.com/volley/volley/tasks/internal/distance/deltastep"
	"github.com/volley/volley/tasks/internal/distance/hierarchy"
	"github.com/volley/volley/tasks/internal/distance/msbfs"
	"github.com/volley/volley/tasks/internal/distance/paths"
	"github.com/volley/volley/tasks/internal/distance/phast"
	"github.com/volley/volley/tasks/internal/distance/search"
)

// A strategy is how the rows are computed. It changes them only as Reordered
// allows. A job's spec is its strategy, its query, and what a preparation attaches.
type strategy struct {
	Method method
	// Renumber runs the method on a copy of the graph with better locality.
	Renumber bool
	// Tier is the kind of distance lane to try first.
	Tier      uint8
	MaxWeight float64

	Preparation preparation
	QueryEnd    uint64 // in the spec, if there is a preparation
	Backward    searching
	// Reordered says that sums may round otherwise than from the source on. It must come last.
	Reordered bool
}

var strategySize = binary.Size(strategy{})

// Install readies a partition for a job that [Plan] described.
func Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	var how strategy
	if _, err := binary.Decode(site.Spec, binary.LittleEndian, &how); err != nil || how.Method >= methods {
		return nil, search.ErrBadSpec
	}
	if how.Preparation != unprepared {
		return how.installPrepared(ctx, site)
	}
	job, err := search.Decode(site.Spec[strategySize:], site.Partition, site.Memory)
	if err != nil {
		return nil, err
	}
	launch, err := how.renumberedLauncher(ctx, job, site)
	if err != nil || !job.NeedsTrees() {
		return launch, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) {
		distances, err := launch(env)
		if err != nil {
			return nil, err
		}
		return paths.New(job, env, distances)
	}, nil
}

func (how strategy) installPrepared(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	end := int(min(how.QueryEnd, uint64(len(site.Spec)+1)))
	if end < strategySize || attachmentStart(end) > len(site.Spec) || site.Partition.Workers > 1 {
		return nil, search.ErrBadSpec
	}
	job, err := search.Decode(site.Spec[strategySize:end], site.Partition, site.Memory)
	if err != nil {
		return nil, err
	}
	attachment := site.Spec[attachmentStart(end):]
	if how.Preparation == backwards {
		return how.installBackward(ctx, site, job, attachment)
	}
	h, err := hierarchy.Open(attachment, job.Part.Vertices)
	return func(env tasks.Env) (tasks.Kernel, error) { return phast.New(job, env, h) }, err
}

func (how strategy) launcher(job *search.Job, perGraph *tasks.Cache) (tasks.Launcher, error) {
	switch how.Method {
	case bitLanes:
		return func(env tasks.Env) (tasks.Kernel, error) { return msbfs.New(job, env) }, nil
	case queue:
		return func(env tasks.Env) (tasks.Kernel, error) { return bfs.New(job, env) }, nil
	case buckets:
		delta, err := deltaOf(job.Part, perGraph)
		return func(env tasks.Env) (tasks.Kernel, error) { return deltastep.New(job, env, delta) }, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) {
		return bellmanford.New(job, env, int(how.Tier)+env.Tier, how.MaxWeight)
	}, nil
}

func deltaOf(part *csr.Partition, perGraph *tasks.Cache) (float64, error) {
	return tasks.Once(perGraph, "distance delta", func(memory *tasks.Memory) (float64, error) { return deltastep.Delta(part, memory) })
}
