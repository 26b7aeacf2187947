// Package spec carries a personalized PageRank job from the master to the workers.
package spec

import (
	"errors"
	"slices"

	"github.com/volley/volley/internal/kit/buffer"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// version changes with the layout of a spec or of a checkpointed record, and
// with the random streams, so that no job resumes from work that differs.
const version = 1

// A Job is all that a kernel needs besides its partition and its batch.
type Job struct {
	Tuning
	Options
	Features Features
	Sets
	Prior
}

// Tuning follows the machines, and leaves no trace in rows or checkpoints.
type Tuning struct {
	// Waiting is the number of walks that share a sweep over streamed edges.
	Waiting int64
	// Threads is the number of cores that may share the walks of one source.
	Threads int64
	// Steps is how many all walks of the job are expected to take.
	Steps float64
}

// Options determine the rows.
type Options struct {
	Restart float64
	Top     int64
	// Epsilon is positive for push. The rest is for walks.
	Epsilon float64
	Walks   int64
	Seed    uint64
	// Cohort is the number of consecutive sources that share frames and records.
	Cohort int64
}

// Features are options too. A job with none has the identity that it had
// before there were any.
type Features uint32

// The features.
const (
	Precise Features = 1 << iota // push is corrected
	ExcludeKnown
)

// header is followed by the seeds, their offsets and the hubs. The job's
// identity is from identityHeader up to the hubs.
type header struct {
	Tuning
	GraphFacts
	hubs uint64
	identityHeader
}

type identityHeader struct {
	Options
	version        uint32
	features       Features
	seeds, offsets uint64
}

var errMalformed = errors.New("the job's description is damaged, or comes from another version of Volley")

// Encode returns [tasks.Plan.Spec] and [tasks.Plan.Identity]. A later plan of
// the same job writes over them.
func (j *Job) Encode(perJob *tasks.Cache) (spec, identity []byte, err error) {
	head := header{j.Tuning, j.GraphFacts, uint64(len(j.Hubs)), identityHeader{j.Options, version, j.Features, uint64(len(j.Seeds)), uint64(len(j.Offsets))}}
	spec, err = tasks.Once(perJob, "ppr spec", func(m *tasks.Memory) ([]byte, error) { return tasks.Alloc[byte](m, int(head.specSize())) })
	if err != nil {
		return nil, nil, err
	}
	spec = append(append(append(spec[:0], raw.Bytes([]header{head})...), raw.Bytes(j.Seeds)...), raw.Bytes(j.Offsets)...)
	return append(spec, raw.Bytes(j.Hubs)...), spec[raw.SizeOf[header]()-raw.SizeOf[identityHeader]():], nil
}

func (h *header) specSize() uint64 {
	return uint64(raw.SizeOf[header]()) + h.seeds*uint64(raw.SizeOf[Seed]()) + 4*h.offsets + h.hubs*uint64(raw.SizeOf[Hub]())
}

// Decode reads the job of a site.
func Decode(site tasks.Site) (*Job, error) {
	var head [1]header
	rest := site.Spec[copy(raw.Bytes(head[:]), site.Spec):]
	h, size := head[0], uint64(len(site.Spec))
	if h.version != version || max(h.seeds, h.offsets, h.hubs) > size || h.specSize() != size {
		return nil, errMalformed
	}
	arena := &buffer.Arena{Memory: site.Memory}
	j := &Job{
		Tuning: h.Tuning, Options: h.Options, Features: h.features,
		Sets:  Sets{Offsets: buffer.Make[uint32](arena, int(h.offsets)), Seeds: buffer.Make[Seed](arena, int(h.seeds))},
		Prior: Prior{h.GraphFacts, buffer.Make[Hub](arena, int(h.hubs))},
	}
	if arena.Err != nil {
		return nil, arena.Err
	}
	for _, part := range [][]byte{raw.Bytes(j.Seeds), raw.Bytes(j.Offsets), raw.Bytes(j.Hubs)} {
		rest = rest[copy(part, rest):]
	}
	if slices.ContainsFunc(j.Seeds, func(s Seed) bool { return int(s.Vertex) >= site.Partition.Vertices }) {
		return nil, errMalformed
	}
	return j, nil
}
