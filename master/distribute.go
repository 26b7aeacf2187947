package master

import (
	"context"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/mirror"
	"github.com/volley/volley/outofcore"
)

// distribute installs the graph and the task on the crew. A replicated graph
// goes to one seat of each process, which shares it with the others.
func (j *job) distribute(ctx context.Context, c *crew) error {
	var receivers []int
	for _, h := range c.hosts {
		for seat := h.first; seat < h.first+h.seats && (seat == h.first || !c.replicated); seat++ {
			receivers = append(receivers, seat)
		}
	}
	edges := j.graph.Edges
	install := wire.Install{
		Outline:   csr.Outline{Vertices: edges.Vertices, Workers: 1, Runs: j.runsPerWorker(), Weights: edges.Weights, Streamed: c.streamed},
		Preloaded: c.replicated && !j.remote(), SpecSize: len(c.plan.Spec), Columns: len(c.plan.Result.Columns),
		SourceLimit: max(edges.Vertices, len(c.plan.Queries)),
	}
	for _, seat := range receivers {
		if !c.replicated {
			install.Index, install.Workers = seat, c.seats
		}
		if err := c.order(seat, wire.Order{Install: &install}); err != nil {
			return err
		}
		if err := c.link.SendAll(seat, c.stream, c.plan.Spec); err != nil {
			return err
		}
	}
	if !install.Preloaded {
		if err := j.streamEdges(ctx, c, receivers); err != nil {
			return err
		}
	}
	installed, err := gather(c, len(receivers), func(r wire.Reply) *wire.Installed { return r.Installed })
	j.report.ReplicationFactor = c.replicationFactor(installed, j.report.Vertices)
	return err
}

// replicationFactor is the mean number of workers that hold a vertex. Under
// hash partitioning a copy with no arcs is only a combining buffer.
func (c *crew) replicationFactor(installed []wire.Installed, vertices int) float64 {
	if c.replicated {
		return float64(c.seats)
	}
	copies := 0
	for _, counts := range installed {
		if c.partition.IsVertexCut() {
			copies += counts.Copies
		} else {
			copies += counts.Mirrors
		}
	}
	return 1 + float64(copies)/float64(max(vertices, 1))
}

func (j *job) streamEdges(ctx context.Context, c *crew, receivers []int) error {
	d := dealer{account: c.account.Sub(memory.Unlimited), owners: csr.NewOwners(j.report.Vertices, c.seats, j.runsPerWorker())}
	defer d.account.Close()
	for _, seat := range receivers {
		buffer, err := memory.AllocDirty[byte](d.account, memory.Graph, len(c.stream))
		if err != nil {
			return err
		}
		d.streams = append(d.streams, c.link.NewWriter(seat, buffer))
	}
	deal := d.dealToAll
	if !c.replicated {
		var err error
		if d.place, err = mirror.NewPlacer(c.partition, c.mirrorDegree, d.owners, d.account); err != nil {
			return err
		}
		d.hands, deal = make([]csr.Arcs, c.seats), d.deal
	}
	if err := j.graph.Edges.EachVertex(ctx, d.account, deal); err != nil {
		return err
	}
	// Workers build their partitions when the streams end, and need the room.
	if err := j.shelveEdges(ctx); err != nil {
		return err
	}
	for _, stream := range d.streams {
		if err := stream.Close(); err != nil {
			return err
		}
	}
	return nil
}

// shelveEdges gets the master's copy out of the way of workers in its own
// process. It is needed again only if they run out of memory.
func (j *job) shelveEdges(ctx context.Context) error {
	switch {
	case j.remote() || j.residentEdgeBytes() <= j.process.Account.Usage().Limit/16:
	case j.Job.Spill == outofcore.Off:
		j.graph.Edges.Close() // economize has nothing to try under this policy
	default:
		return j.graph.Edges.MoveToDisk(ctx, j.process.Account, j.scratch)
	}
	return nil
}

// A dealer sorts each vertex's arcs into the streams of their workers.
type dealer struct {
	account *memory.Account
	streams []*link.Writer
	owners  csr.Owners
	place   mirror.Placer

	holders []uint16
	hands   []csr.Arcs // by worker, the current vertex's arcs
	dealt   []uint32   // the workers whose hands are not empty
}

func (d *dealer) dealToAll(arcs csr.Arcs) error {
	for _, stream := range d.streams {
		if err := writeArcs(stream, arcs); err != nil {
			return err
		}
	}
	return nil
}

func (d *dealer) deal(arcs csr.Arcs) (err error) {
	if d.holders, err = memory.Grow(d.account, memory.Graph, d.holders, len(arcs.Targets)); err != nil {
		return err
	}
	owner, _ := d.owners.Locate(arcs.Vertex)
	holders := d.holders[:len(arcs.Targets)]
	if !d.place(arcs.Vertex, arcs.Targets, holders) {
		return writeArcs(d.streams[owner], arcs)
	}
	d.dealt = d.dealt[:0]
	for i, worker := range holders {
		hand := &d.hands[worker]
		if len(hand.Targets) == 0 {
			d.dealt = append(d.dealt, uint32(worker))
		}
		if err := hand.Take(d.account, &arcs, i, i+1); err != nil {
			return err
		}
	}
	mirrors := d.dealt[:0]
	for _, worker := range d.dealt {
		hand := &d.hands[worker]
		hand.Vertex = arcs.Vertex
		if err := writeArcs(d.streams[worker], *hand); err != nil {
			return err
		}
		hand.Empty()
		if int(worker) != owner {
			mirrors = append(mirrors, worker)
		}
	}
	return writeArcs(d.streams[owner], csr.Arcs{Vertex: arcs.Vertex, Targets: mirrors, Mirrors: true})
}

// A record of this many arcs fits the smallest frame.
const arcsPerRecord = 2048

func writeArcs(stream *link.Writer, arcs csr.Arcs) error {
	for len(arcs.Targets) > 0 {
		record := arcs.Cut(min(len(arcs.Targets), arcsPerRecord))
		room, err := stream.Room(record.Size())
		if err != nil {
			return err
		}
		record.Encode(room)
	}
	return nil
}
