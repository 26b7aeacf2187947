package placement

import (
	"cmp"
	"math"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/locality"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const (
	// A block of streamed edges has at most so many vertices and arcs, hubs apart.
	blockItems = 128 << 10
	// A thread's logs of frames, stops and residual results have a segment each.
	logBytes = 3 * 64 << 10
	// Every thread lists the sources in flight, and most kernels keep a little for each.
	bytesPerSource = 24
	// Results that wait for later slices are packed to about this share.
	packedShare = 0.45
)

// defaultFootprint is what [tasks.Footprint] promises a task that gives none.
var defaultFootprint = tasks.Footprint{Vertex: 32, Pair: 8}

// Copies is the number of copies of vertices in so many partitions together.
type Copies struct{ Count, Partitions int }

// A Workload is what a job's memory follows from.
type Workload struct {
	Settings
	Graph      Graph
	WholeGraph bool
	Footprint  tasks.Footprint
	SpecBytes  int64

	Processes int
	// Threads is the number in each process if the user gave it, and Cores the most otherwise.
	Threads, Cores int
	Copies         Copies // if partitions have been made

	// InFlight is the most sources in a batch that cannot be made smaller, and
	// SliceShare the share of their slices that it has. Zero means 1.
	InFlight   int64
	SliceShare float64
	// BySlices says that the results of all those sources wait for the last batch.
	BySlices bool
}

// LeastBudget estimates the counted memory that each worker process needs, in the
// most frugal of the layouts that a job comes to as it economizes. It has a margin.
func (w Workload) LeastBudget() int64 {
	w = w.withDefaults()
	threads := max(w.Threads, 1)
	auto, streamed := w.Partition == configs.AutoPartition, w.Spill != outofcore.Off
	var least float64
	switch {
	case w.Partition == configs.Replicate || threads*w.Processes == 1 && (auto || streamed):
		least = w.replicated(threads, streamed)
	case !auto:
		least = w.partitioned(threads, streamed)
		// Threads that came with more memory stay, if the edges to deal out again are gone.
		for w.Threads == 0 && w.Local && !streamed && threads < AffordableThreads(w.Cores, int64(2*least)) {
			threads++
			least = max(least, w.partitioned(threads, streamed))
		}
	default:
		// Replication is chosen only if the edges leave their share.
		least = w.replicated(threads, w.Spill == outofcore.Always)
		if streamed || !w.Local {
			least = min(max(least, census.Margin*float64(w.Graph.EdgeBytes())/edgeShare), w.partitioned(threads, streamed))
		}
	}
	return int64(min(least, memory.Unlimited/8))
}

// ResidentBudget is LeastBudget for partitions that keep their edges in memory
// although they might spill. A task may have a leaner method for those.
func (w Workload) ResidentBudget() int64 {
	w = w.withDefaults()
	chosen := census.Margin * float64(w.Graph.EdgeBytes()) * copiesInTransit
	return int64(min(max(w.partitioned(max(w.Threads, 1), false), chosen), memory.Unlimited/8))
}

func (w Workload) withDefaults() Workload {
	w.Footprint = cmp.Or(w.Footprint, defaultFootprint)
	w.InFlight, w.SliceShare = max(w.InFlight, 1), cmp.Or(w.SliceShare, 1)
	return w
}

// DealingBudget estimates what a master needs to hand the graph to remote workers.
func (w Workload) DealingBudget() int64 {
	// It cannot know how many threads they have.
	const usualThreads = 16
	need := w.blockBytes(1) + 4*w.hubBytes() + float64(int64(usualThreads*w.Processes)*(link.SizesFor(1, 0).Transit(1)+link.MaxFrame))
	if w.Spill == outofcore.Off {
		need += float64(w.Graph.EdgeBytes())
	}
	return census.Padded(int64(need))
}

// PartitioningBudget estimates what a master needs to find the owners of the
// vertices, which it does before any worker has memory. Under --partition auto
// that is nothing, as it can hash them.
func (w Workload) PartitioningBudget() int64 {
	if w.Partition != configs.Locality || max(w.Threads, 1)*w.Processes == 1 && w.Local {
		return 0
	}
	need := locality.Need(w.Graph.Vertices, w.Graph.Arcs) + int64(w.blockBytes(1)+w.hubBytes())
	if w.Spill == outofcore.Off {
		need += w.Graph.EdgeBytes()
	}
	return census.Padded(need)
}

func (w Workload) replicated(threads int, streamed bool) float64 {
	g, f := w.Graph, w.Footprint
	if w.WholeGraph {
		threads = 1
	}
	kernels := float64(min(int64(threads), w.InFlight)) // a thread without a source has none
	edges := float64(g.EdgeBytes())
	kernel := f.Kernel + (f.Vertex+f.Everywhere)*float64(g.Vertices) + logBytes + link.MaxFrame
	if streamed {
		edges, kernel = 0, kernel+w.blockBytes(1)+w.hubBytes()
	}
	running := edges + f.Arc*float64(g.Arcs) + 2*float64(w.SpecBytes) + kernels*kernel + w.residual()
	if !w.Local {
		// The edges arrive in a log, and a hub's are gathered in a buffer that doubles.
		running = max(running, 2.5*edges+4*w.hubBytes())
	}
	return census.Margin*running + w.links(threads, 0)
}

func (w Workload) partitioned(threads int, streamed bool) float64 {
	g, f := w.Graph, w.Footprint
	all := threads * w.Processes
	if all == 1 {
		return w.replicated(1, streamed)
	}
	// All that follows is for the threads of one process together.
	mine, share := float64(threads), 1/float64(w.Processes)
	copies := w.copies(all) * share
	vertices := float64(g.Vertices)*share + copies
	partitions := 6*copies + mine*(float64(g.Vertices)*3/16+2*float64(w.SpecBytes)+logBytes)
	if w.Partition == configs.Locality || !w.Local { // where capacities may differ
		partitions += 4*vertices + (mine+1)*float64(csr.TableBytes(g.Vertices, all))
	}
	running := mine*(f.Kernel+f.Everywhere*float64(g.Vertices)+float64(all*link.MinFrame+bytesPerSource*int(w.InFlight))) + f.Arc*float64(g.Arcs)*share +
		vertices*f.Vertex + (vertices*f.Pair+share*f.Source)*float64(w.InFlight-1)
	dealing := 4*w.hubBytes() + mine*link.MinFrame
	if streamed {
		running += mine*w.blockBytes(all) + w.hubBytes()
		dealing += mine * float64(blockItems*(4+g.Weights.ArcSize()))
	} else {
		edges := float64(g.EdgeBytes())*share + 4*copies
		partitions += edges
	}
	if w.Spill == outofcore.Off {
		dealing += float64(g.EdgeBytes())*share + 8*vertices // as frames
		running += w.residual() + f.Stored*float64(w.InFlight)*w.SliceShare*share
	}
	return census.Margin*(partitions+max(running, dealing)) + w.links(threads, all-1)
}

// copies takes the ends of each partition's arcs to fall at random, unless it knows better.
func (w Workload) copies(partitions int) float64 {
	if w.Copies.Partitions == partitions {
		return float64(w.Copies.Count)
	}
	vertices, ends := float64(max(w.Graph.Vertices, 1)), float64(w.Graph.Arcs)/float64(partitions)
	if w.Partition.IsVertexCut() {
		ends *= 2
	}
	return float64(partitions-1) * vertices * -math.Expm1(-ends/vertices)
}

func (w Workload) blockBytes(partitions int) float64 {
	g := w.Graph
	return float64(4*min(g.Vertices, blockItems)) + float64(min(g.Arcs/int64(partitions), blockItems))*float64(g.Weights.ArcSize())
}

func (w Workload) hubBytes() float64 { return float64(w.Graph.MaxDegree * w.Graph.Weights.ArcSize()) }

func (w Workload) residual() float64 {
	if !w.BySlices || w.Spill != outofcore.Off {
		return 0
	}
	return packedShare * w.Footprint.Stored * float64(w.InFlight) / float64(w.Processes)
}

// links is the memory of so many threads' connections, each with so many other
// senders. It is set aside in advance, so it needs no margin.
func (w Workload) links(threads, senders int) float64 {
	all, sizes := threads*w.Processes, link.SizesFor(1, 0)
	each := link.PartyBytes(all) + sizes.Transit(senders) + link.MaxFrame
	if w.Local {
		each += sizes.Transit(1) // toward the master
	}
	var direct int // connections, should the workers listen
	if !w.Local && senders > 0 {
		direct = threads + 2*(w.Processes-1)
	}
	return float64(threads)*float64(each) + float64(direct)*link.ConnectionBytes
}
