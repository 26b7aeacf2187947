package walk

import (
	"context"
	"errors"
	"fmt"
	"math/bits"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// A partitionContext is what all batches on a partition share.
type partitionContext struct {
	*spec.Job
	partition  *graph.Partition
	rules      step.Rules
	vertexBits uint
	// edges are what walks move over freely; nil if they wait for sweeps.
	edges *step.Edges
	// visited, if set, keeps the alias tables that sweeps build.
	visited *aliasTable
	// addresses holds, for each copy, its owner's local id above ownerBits bits of owner.
	addresses []uint32
	ownerBits uint
}

func newPartitionContext(ctx context.Context, job *spec.Job, site tasks.Site) (*partitionContext, error) {
	p := site.Partition
	width := vertexBits(p.Vertices)
	c := &partitionContext{
		Job: job, partition: p, rules: step.NewRules(job.Seed, job.Restart, width, p.Own),
		vertexBits: uint(width), ownerBits: uint(bits.Len(uint(p.Workers - 1))),
	}
	if block := p.Edges.Resident(); block != nil {
		if err := c.prepareEdges(ctx, block, site); err != nil {
			return nil, err
		}
	}
	return c, c.addressCopies(site.PerGraph)
}

func (c *partitionContext) weighted() bool { return c.partition.Edges.Weights != csr.NoWeights }

// prepareEdges sets c.edges, unless the job is too small or memory too short for
// the whole alias table. Sweeps need that of only one vertex at a time.
func (c *partitionContext) prepareEdges(ctx context.Context, block *graph.Block, site tasks.Site) error {
	edges := &step.Edges{Offsets: block.Offsets, Targets: block.Targets}
	if !c.weighted() {
		c.edges = edges
		return nil
	}
	table, err := tasks.Once(site.PerGraph, "ppr aliases", func(m *tasks.Memory) (*aliasTable, error) {
		if c.partition.Edges.Arcs*int64(raw.SizeOf[step.Alias]()) > site.Memory.Room()/2 {
			return nil, memory.ErrLimit
		}
		entries, err := buffer.Resize[step.Alias](m, nil, len(block.Targets))
		return &aliasTable{block: block, deadEnd: c.rules.Mask, memory: m, entries: entries}, err
	})
	if err == nil {
		edges.Aliases, err = table.forJob(ctx, c.partition, c.Steps)
	}
	switch {
	case errors.Is(err, memory.ErrLimit):
		return nil
	case edges.Aliases == nil && len(block.Targets) > 0:
		c.visited = table
	default:
		c.edges = edges
	}
	return err
}

// addressCopies puts the addresses where the offsets of copies would be. A step
// prefetches the offsets of the vertex that it reaches, and so fetches whichever
// the walk needs next.
func (c *partitionContext) addressCopies(perGraph *tasks.Cache) error {
	p := c.partition
	if len(p.CopyOwner) == 0 {
		return nil
	}
	var offsets []uint32
	if c.edges != nil {
		offsets = c.edges.Offsets[:p.Own+1]
	}
	table, err := tasks.Once(perGraph, fmt.Sprint("ppr addresses after ", len(offsets)), func(m *tasks.Memory) ([]uint32, error) {
		table, err := tasks.Alloc[uint32](m, len(offsets)+len(p.CopyOwner))
		if err != nil {
			return nil, err
		}
		addresses := table[copy(table, offsets):]
		for i, remote := range p.CopyRemote {
			if bits.LeadingZeros32(remote) < int(c.ownerBits) {
				return nil, fault.Inputf("%d vertices are too many for walks on %d workers; use --partition hash, and make --workers a power of two", p.Vertices, p.Workers)
			}
			addresses[i] = remote<<c.ownerBits | uint32(p.CopyOwner[i])
		}
		return table, nil
	})
	if err != nil {
		return err
	}
	if c.addresses = table[len(offsets):]; c.edges != nil {
		c.edges.Offsets = table[:len(offsets)]
	}
	return nil
}

// members returns the sources of a cohort, or none if the batch has no such cohort.
func (c *partitionContext) members(batch tasks.Batch, cohort uint32) []uint32 {
	first, size := int64(cohort)*c.Cohort, int64(len(batch.Sources))
	return batch.Sources[min(first, size):min(first+c.Cohort, size)]
}
