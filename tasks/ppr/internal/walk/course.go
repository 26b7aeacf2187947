package walk

import (
	"context"
	"errors"
	"math/bits"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr/internal/spec"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

// A course is what all batches on a partition share.
type course struct {
	*spec.Job
	partition  *graph.Partition
	rules      step.Rules
	vertexBits uint
	// edges are what walks move over freely; nil if they wait for sweeps.
	edges *step.Edges
	// addresses holds, for each copy, its owner's local id above ownerBits bits of owner.
	addresses []uint32
	ownerBits uint
}

func newCourse(ctx context.Context, job *spec.Job, site tasks.Site) (*course, error) {
	p := site.Partition
	width := vertexBits(p.Vertices)
	c := &course{
		Job: job, partition: p, rules: step.NewRules(job.Seed, job.Restart, width, p.Own),
		vertexBits: uint(width), ownerBits: uint(bits.Len(uint(p.Workers - 1))),
	}
	// Sweeps need the alias table of only one vertex at a time.
	crowded := c.weighted() && p.Edges.Arcs*int64(raw.SizeOf[step.Alias]()) > site.Memory.Room()/2
	if block := p.Edges.Resident(); block != nil && !crowded {
		c.edges = &step.Edges{Offsets: block.Offsets, Targets: block.Targets}
		if c.weighted() {
			if err := c.buildAliases(ctx, block, site.Memory); err != nil {
				return nil, err
			}
		}
	}
	return c, c.addressCopies(site.Memory)
}

// addressCopies puts the addresses where the offsets of copies would be. A step
// prefetches the offsets of the vertex that it reaches, and so fetches whichever
// the walk needs next.
func (c *course) addressCopies(memory *tasks.Memory) error {
	p, offsets := c.partition, 0
	if len(p.CopyOwner) == 0 {
		return nil
	}
	if c.edges != nil {
		offsets = p.Own + 1
	}
	table, err := tasks.Alloc[uint32](memory, offsets+len(p.CopyOwner))
	if err != nil {
		return err
	}
	if c.edges != nil {
		c.edges.Offsets = table[:copy(table[:offsets], c.edges.Offsets)]
	}
	c.addresses = table[offsets:]
	for i, remote := range p.CopyRemote {
		if bits.LeadingZeros32(remote) < int(c.ownerBits) {
			return fault.Inputf("%d vertices are too many for walks on %d workers; make --workers a power of two", p.Vertices, p.Workers)
		}
		c.addresses[i] = remote<<c.ownerBits | uint32(p.CopyOwner[i])
	}
	return nil
}

func (c *course) weighted() bool { return c.partition.Edges.Weights != csr.NoWeights }

func (c *course) buildAliases(ctx context.Context, block *graph.Block, memory *tasks.Memory) (err error) {
	if c.edges.Aliases, err = tasks.Alloc[step.Alias](memory, len(block.Targets)); err != nil {
		return err
	}
	const piece = 1 << 12
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for first := 0; first < c.partition.Own && ctx.Err() == nil; first += piece {
		group.Go(func() error {
			for v := uint32(first); v < uint32(min(first+piece, c.partition.Own)); v++ {
				start, end := block.Span(v)
				step.BuildAliases(c.edges.Aliases[start:end], block, v, c.rules.Mask)
			}
			return nil
		})
	}
	return errors.Join(group.Wait(), ctx.Err())
}

// members returns the sources of a cohort, or none if the batch has no such cohort.
func (c *course) members(batch tasks.Batch, cohort uint32) []uint32 {
	first, size := int64(cohort)*c.Cohort, int64(len(batch.Sources))
	return batch.Sources[min(first, size):min(first+c.Cohort, size)]
}
