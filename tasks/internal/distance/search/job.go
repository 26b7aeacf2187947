package search

import (
	"fmt"
	"iter"
	"math"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
)

// NoVertex is neither a vertex nor a local id.
const NoVertex = math.MaxUint32

// VertexValue returns a vertex, or NoVertex, as a value of a [tasks.Vertex] column.
func VertexValue(vertex uint32) float64 {
	if vertex == NoVertex {
		return -1
	}
	return float64(vertex)
}

// AsyncArcs is about how many arcs a kernel scans in an asynchronous step.
const AsyncArcs = 128 << 10

// A Job is a query on one partition. All its kernels share it, and only read it.
type Job struct {
	Options
	Part *csr.Partition
	Own  uint32 // local ids below this are not copies

	// HasTargets is true even if none of them is in this partition.
	HasTargets bool
	targets    []uint32   // the own ones, by rising local id
	isTarget   bitset.Set // by own vertex; nil if each source has its list
	// Where each source's list lies in targets, and how many workers own a part of it.
	listStarts []uint32
	listOwners []uint16

	// Origins counts those of the query, in all partitions.
	Origins int
	roots   []root // the own ones, in the order given
}

type root struct{ rank, local uint32 }

// Whole reports whether this worker sees the whole graph.
func (j *Job) Whole() bool { return j.Part.Workers == 1 }

// Roots yields the own vertices at which a source's search starts: the source,
// or else the query's origins. Each comes after its place among the origins.
func (j *Job) Roots(source uint32) iter.Seq2[uint32, uint32] {
	return func(yield func(rank, local uint32) bool) {
		roots := j.roots
		if local, ok := j.Part.Owned(source); ok && j.Origins == 0 {
			roots = []root{{0, local}}
		}
		for _, r := range roots {
			if !yield(r.rank, r.local) {
				return
			}
		}
	}
}

// HasLists reports whether each source has targets of its own.
func (j *Job) HasLists() bool { return j.listStarts != nil }

// Targets returns the own targets, by rising local id, of the source at a
// position in the job.
func (j *Job) Targets(position int) []uint32 {
	if !j.HasLists() {
		return j.targets
	}
	return j.targets[j.listStarts[position]:j.listStarts[position+1]]
}

// CountTargets adds up the own targets of so many sources from a position on.
func (j *Job) CountTargets(position, sources int) int {
	if !j.HasLists() {
		return sources * len(j.targets)
	}
	return int(j.listStarts[position+sources] - j.listStarts[position])
}

// ListOwners returns how many workers own targets from a source's list.
func (j *Job) ListOwners(position int) int { return int(j.listOwners[position]) }

// IsTarget reports whether an own vertex is a target, as all are if the job
// names none. The job must have no lists.
func (j *Job) IsTarget(local uint32) bool { return !j.HasTargets || j.isTarget.Has(int(local)) }

// NeedsTrees is [Query.NeedsTrees]. The search must then report all that it
// reaches, as paths lead through vertices that are not targets.
func (j *Job) NeedsTrees() bool { return j.Paths || j.Origins > 0 }

// OnlyTargets reports whether the search need report nothing but targets.
func (j *Job) OnlyTargets() bool { return j.HasTargets && !j.NeedsTrees() }

// OnlyTotals reports whether [Totals] can stand in for single distances.
func (j *Job) OnlyTotals() bool { return j.Summary && !j.HasTargets }

// Recipients returns the workers that must hear of a change to a local id: the
// mirrors of an own vertex, or the owner of a copy.
func (j *Job) Recipients(local uint32) []uint16 {
	if local < j.Own {
		return j.Part.Mirrors(local)
	}
	return j.Part.CopyOwner[local-j.Own:][:1]
}

// Send sends an item to the recipients of a local id.
func Send[T any](j *Job, out *tasks.Outbox, local uint32, item T) {
	for _, to := range j.Recipients(local) {
		frame.SendItem(out, int(to), item)
	}
}

// VoteTargetBound gives the greatest distance so far to this worker's targets.
func VoteTargetBound(step *tasks.Step, bound float64) {
	step.Vote.Sum[0], step.Vote.Max[0] = 1, bound
}

// TargetBound returns a distance beyond which nothing matters to any source.
// Distances only fall, so an old vote is as safe as a new one.
func (j *Job) TargetBound(step *tasks.Step) float64 {
	if int(step.Totals.Sum[0]) != j.Part.Workers {
		return math.Inf(1)
	}
	return step.Totals.Max[0]
}

// OneSource is the Seed of a kernel that searches a whole graph from one source
// at a time. Its plan must have a grain of 1.
type OneSource struct{ Batch tasks.Batch }

// Seed implements [tasks.Kernel].
func (o *OneSource) Seed(batch tasks.Batch) error {
	if o.Batch = batch; len(batch.Sources) != 1 {
		return fmt.Errorf("a kernel for one source at a time was given %d", len(batch.Sources))
	}
	return nil
}
