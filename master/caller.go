package master

import (
	"fmt"
	"runtime/debug"

	"github.com/volley/volley/internal/kit/parallel"
)

// A callerGuard tells the caller's code from the task's and the engine's, which
// share its goroutine. A panic of the caller's is left alone, stack and all.
type callerGuard struct{ inCaller bool }

// wrap returns the request with callbacks that the guard knows to be the caller's.
func (g *callerGuard) wrap(r Request) Request {
	r.Output.Each, r.BeforeCommit = watch(g, r.Output.Each), watch(g, r.BeforeCommit)
	if progress := r.Progress; progress != nil {
		r.Progress = func(p Progress) {
			g.inCaller = true
			progress(p)
			g.inCaller = false
		}
	}
	return r
}

func watch[T Row | *Report](g *callerGuard, callback func(T) error) func(T) error {
	if callback == nil {
		return nil
	}
	return func(value T) error {
		g.inCaller = true
		err := callback(value)
		g.inCaller = false
		return err
	}
}

// guard is [parallel.Guard] for all but the caller's code.
func (g *callerGuard) guard(task string, do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if g.inCaller {
			return
		}
		if value := recover(); value != nil {
			err = fmt.Errorf("task %s failed on the master: %w", task, &parallel.Panic{Value: value, Stack: debug.Stack()})
		}
	}()
	return do()
}
