// Package spec carries a personalized PageRank job from the master to the workers.
package spec

import (
	"errors"
	"slices"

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
}

// Tuning follows the machines, and leaves no trace in rows or checkpoints.
type Tuning struct {
	// Waiting is the number of walks that share a sweep over streamed edges.
	Waiting int64
	// Threads is the number of cores that may share the walks of one source.
	Threads int64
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

// header is followed by the seeds and their offsets.
type header struct {
	Tuning
	Options
	version        uint32
	features       Features
	seeds, offsets uint64
}

var errMalformed = errors.New("the job's description is damaged, or comes from another version of Volley")

// Encode returns [tasks.Plan.Spec] and [tasks.Plan.Identity]. A later plan of
// the same job writes over them.
func (j *Job) Encode(perJob *tasks.Cache) (spec, identity []byte, err error) {
	head := raw.Bytes([]header{{j.Tuning, j.Options, version, j.Features, uint64(len(j.Seeds)), uint64(len(j.Offsets))}})
	seeds, offsets := raw.Bytes(j.Seeds), raw.Bytes(j.Offsets)
	spec, err = tasks.Once(perJob, "ppr spec", func(m *tasks.Memory) ([]byte, error) {
		return tasks.Alloc[byte](m, len(head)+len(seeds)+len(offsets))
	})
	if err != nil {
		return nil, nil, err
	}
	spec = append(append(append(spec[:0], head...), seeds...), offsets...)
	return spec, spec[raw.SizeOf[Tuning]():], nil
}

// Decode reads the job of a site.
func Decode(site tasks.Site) (*Job, error) {
	var head [1]header
	rest := site.Spec[copy(raw.Bytes(head[:]), site.Spec):]
	h, size := head[0], uint64(len(rest))
	if h.version != version || max(h.seeds, h.offsets) > size || h.seeds*uint64(raw.SizeOf[Seed]())+4*h.offsets != size {
		return nil, errMalformed
	}
	j := &Job{Tuning: h.Tuning, Options: h.Options, Features: h.features}
	var err error
	if j.Seeds, err = tasks.Alloc[Seed](site.Memory, int(h.seeds)); err != nil {
		return nil, err
	}
	if j.Offsets, err = tasks.Alloc[uint32](site.Memory, int(h.offsets)); err != nil {
		return nil, err
	}
	copy(raw.Bytes(j.Offsets), rest[copy(raw.Bytes(j.Seeds), rest):])
	if slices.ContainsFunc(j.Seeds, func(s Seed) bool { return int(s.Vertex) >= site.Partition.Vertices }) {
		return nil, errMalformed
	}
	return j, nil
}
