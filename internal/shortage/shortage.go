// Package shortage tells a command that does not fit what cap it needs.
//
// The allocation that failed says little: it is a lower bound, and only for
// what came before it. So the amount comes from an estimate of the whole run, in
// its most frugal form, and the failure only corrects an estimate that it
// proves too low.
package shortage

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/machine"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// An Error names a cap that will do. It matches [memory.ErrLimit].
type Error struct {
	// Worker names the process that is short, unless it is this one.
	Worker    string
	Need, Cap int64
	// Instead is what else would help, as in "use --spill auto".
	Instead string
	// Partial says that the input could not be counted to its end.
	Partial bool
}

func (e *Error) Error() string {
	who, advice := "the job", "raise --memory"
	if e.Worker != "" {
		who, advice = "worker "+e.Worker, "raise its --memory"
	} else if usable, err := machine.Memory(); err == nil && e.Need > usable {
		advice = fmt.Sprintf("a process here can have only %s, so run it where there is more", memory.Format(usable))
	}
	if e.Instead != "" {
		advice += "; or " + e.Instead
	}
	if e.Partial {
		advice = "the input could not be counted to its end, and may need more; " + advice
	}
	// Whole MiB and rounded up, as scripts pass the amount on.
	return fmt.Sprintf("%s needs at least %d MiB of memory and has %s; %s", who, (e.Need+1<<20-1)>>20, memory.Format(e.Cap), advice)
}

// Is makes the error match [memory.ErrLimit].
func (e *Error) Is(target error) bool { return target == memory.ErrLimit }

// Liftable returns the shortage in err, if more memory would lift it.
func Liftable(err error) (*memory.LimitError, bool) {
	lack, ok := errors.AsType[*memory.LimitError](err)
	return lack, ok && lack.Ceiling == ""
}

// enough returns the counted bytes to ask for, given an estimate of the need that
// has its margin, and an amount that the need is known to reach.
func enough(estimate, known int64) int64 {
	margin := census.Margin
	if known > estimate {
		margin = 1.75 // nothing tells how much more would have followed
	}
	return max(estimate, int64(margin*float64(min(known, memory.Unlimited/8)))) + 2<<20
}

// A Run is a command that reads a graph in this process.
type Run struct {
	Spill   outofcore.Policy
	Process *memory.Process
	Graph   *graph.Graph // nil until it has loaded
	// Rest estimates the counted bytes of what follows loading, beside the ids
	// and with a margin.
	Rest func(census.Graph) int64
	// Sharers is the number of threads that would each miss as much. Zero means 1.
	Sharers int
	// Instead is what else would help, apart from spilling.
	Instead string
}

// Measure returns the size of a loaded graph.
func Measure(g *graph.Graph) census.Graph {
	size := census.Graph{Vertices: int64(g.Edges.Vertices), Arcs: g.Edges.Arcs, MaxDegree: int64(g.MaxDegree), Weights: g.Edges.Weights}
	first, integers := g.IDs.Integer(0)
	if last, _ := g.IDs.Integer(uint32(size.Vertices - 1)); integers && last-first == size.Vertices-1 {
		return size // a range takes nothing
	}
	size.IDBytes = 8 * size.Vertices
	var id []byte
	for v := uint32(0); !integers && int64(v) < size.Vertices; v++ {
		id = g.IDs.Append(id[:0], v)
		size.IDBytes += int64(len(id))
	}
	return size
}

// Explain restates a shortage as an [Error], and returns any other error as it is.
func (r Run) Explain(err error) error {
	lack, ok := Liftable(err)
	switch {
	case !ok:
		return err
	case r.Graph != nil && lack.Limit == r.Process.Asked(): // the guard's refusal
		return r.advise(Measure(r.Graph), 0, 0)
	case r.Graph != nil:
		return r.advise(Measure(r.Graph), 0, r.Process.Account.Usage().Limit+r.missing(lack))
	}
	if told, ok := errors.AsType[*census.Error](err); ok {
		return r.advise(told.Graph, told.Need, 0)
	}
	return r.advise(census.Graph{Partial: true}, 0, lack.Need)
}

func (r Run) missing(lack *memory.LimitError) int64 {
	return min(lack.Need-lack.Limit, memory.Unlimited>>16) * int64(cmp.Or(r.Sharers, 1))
}

// A Worker is another process, with the part of its cap that it may count.
type Worker struct {
	Name        string
	Cap, Budget int64
}

// OfWorker explains a worker's shortage, given an estimate of the bytes that it would count.
func (r Run) OfWorker(w Worker, lack *memory.LimitError, estimate int64) error {
	counted := enough(estimate, w.Budget+r.missing(lack))
	return &Error{Worker: w.Name, Need: memory.CapBeside(w.Cap-w.Budget, counted), Cap: w.Cap, Instead: r.instead("add workers")}
}

func (r Run) advise(size census.Graph, loading, known int64) error {
	estimate := census.Padded(loading)
	if r.Rest != nil {
		estimate = max(estimate, census.Padded(size.IDBytes)+r.Rest(size))
	}
	return &Error{Need: r.Process.CapFor(enough(estimate, known)), Cap: r.Process.Asked(), Instead: r.instead(), Partial: size.Partial}
}

func (r Run) instead(remedies ...string) string {
	if r.Instead != "" {
		remedies = append(remedies, r.Instead)
	}
	if r.Spill == outofcore.Off {
		remedies = append(remedies, "use --spill auto")
	}
	return strings.Join(remedies, "; or ")
}
