// Package distance finds shortest distances from many sources, for the sssp
// and khop jobs.
//
// No one method is fast on every graph, so [Plan] picks among four: bit lanes,
// distance lanes, a queue and buckets. They agree to the last bit because a
// distance has one definition: the least, over all paths, of the weights added
// up in float64 from the source on. Rounding is monotonic, so every order of
// relaxing arcs ends at that number.
package distance

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"

	"github.com/volley/volley/tasks"
)

// Options say which rows a job wants.
type Options struct {
	// Limit is the greatest distance that has a row; +Inf for no limit.
	Limit float64
	// Neighbourhood asks for khop's rows, which leave out the source and whose
	// summary is only a count.
	Neighbourhood bool
	// Summary folds the rows of a source into one, and Paths adds each
	// vertex's predecessor. At most one is set.
	Summary, Paths bool
}

// A Query is everything besides the graph and the sources that rows depend on.
type Query struct {
	Options
	// Targets, if there are any, are the only vertices that have rows. They are
	// distinct and in vertex order.
	Targets []uint32
}

func (o Options) result() tasks.Result {
	shape, columns := tasks.Pairs, []tasks.Column{{Name: "distance"}}
	switch {
	case o.Neighbourhood && o.Summary:
		shape, columns = tasks.Summary, []tasks.Column{{Name: "count", Kind: tasks.Whole}}
	case o.Neighbourhood:
		columns = []tasks.Column{{Name: "hops", Kind: tasks.Whole}}
	case o.Summary:
		shape = tasks.Summary
		columns = []tasks.Column{{Name: "reached", Kind: tasks.Whole}, {Name: "total"}, {Name: "farthest", Greatest: true}}
	case o.Paths:
		columns = append(columns, tasks.Column{Name: "previous", Kind: tasks.Vertex})
	}
	return tasks.Result{Shape: shape, Columns: columns}
}

// hopLimit is the limit on a graph without weights.
func (o Options) hopLimit() uint32 { return uint32(min(o.Limit, math.MaxUint32)) }

// A strategy is how the rows are computed. It never changes them.
type strategy struct {
	Method method
	// Tier is the kind of distance lane to try first.
	Tier      uint8
	MaxWeight float64
}

var errBadSpec = errors.New("the description of the job is malformed")

// encode returns the spec of a job, and the part of it that the rows depend on.
// The targets come last, as the gaps between them.
func encode(memory *tasks.Memory, how strategy, q Query) (spec, identity []byte, err error) {
	head := specHead{how, q.Options}
	size, last := binary.Size(head), uint32(0)
	for _, target := range q.Targets {
		size, last = size+(bits.Len32(target-last|1)+6)/7, target
	}
	if spec, err = tasks.Alloc[byte](memory, size); err != nil {
		return nil, nil, err
	}
	if spec, err = binary.Append(spec[:0], binary.LittleEndian, head); err != nil {
		return nil, nil, err
	}
	last = 0
	for _, target := range q.Targets {
		spec, last = binary.AppendUvarint(spec, uint64(target-last)), target
	}
	return spec, spec[binary.Size(how):], nil
}

type specHead struct {
	Strategy strategy
	Options  Options
}

// decode reads a spec, calling target for each of its targets in vertex order.
func decode(spec []byte, vertices int, target func(uint32) error) (head specHead, err error) {
	size, err := binary.Decode(spec, binary.LittleEndian, &head)
	if err != nil || head.Strategy.Method >= methods || !(head.Options.Limit >= 0) {
		return head, errBadSpec
	}
	var last uint64
	for spec = spec[size:]; len(spec) > 0 && err == nil; spec = spec[size:] {
		var gap uint64
		if gap, size = binary.Uvarint(spec); size <= 0 || gap >= uint64(vertices)-last {
			return head, errBadSpec
		}
		last += gap
		err = target(uint32(last))
	}
	return head, err
}
