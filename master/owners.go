package master

import (
	"context"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/master/internal/placement"
	"github.com/volley/volley/outofcore"
)

// Partitioning by locality reads the edges a dozen times. In one process, where
// frames are cheap, it takes about so many sources to repay that.
const sourcesForLocality = 256

// assignOwners completes a layout with the owner of each vertex.
func (j *job) assignOwners(ctx context.Context, with resources, layout placement.Layout) (_ placement.Layout, err error) {
	if layout.Replicated() || layout.Owners != (csr.Owners{}) { // groups that are kept have theirs
		return layout, nil
	}
	g, settings, remote := j.demand.graph, &j.request.Job, j.policy.Remote
	// Under --spill off workers in this process use up the edges, which leaves no way back to hashing.
	optional := settings.Partition == configs.AutoPartition && !j.mustHash && (remote || settings.Spill != outofcore.Off)
	if remote && (optional || layout.Partition == configs.Locality) && settings.Spill != outofcore.Off && g.owners.Need() > with.process.Account.Room() {
		if err := g.Edges.MoveToDisk(ctx, with.process.Account, with.scratch); err != nil {
			return layout, err
		}
	}
	if layout, err = g.owners.Assign(ctx, layout); err == nil && optional {
		layout, err = g.owners.Improve(ctx, layout, remote || j.info.WholeGraph || j.use.sources >= sourcesForLocality)
	}
	// The clustering serves another number of partitions, if the rest of the job can spare it.
	spare := with.process.Account.Room() / 16
	if remote {
		spare *= 8
	}
	g.owners.Trim(spare)
	return layout, err
}
