package broker

import (
	"os"
	"sync"
)

// A reloader holds what was parsed from files that may be renewed while the
// process runs. A nil reloader stands for files that were not given.
type reloader[T any] struct {
	paths []string
	load  func() (T, error)

	mu   sync.Mutex
	last T
}

// newReloader loads the files for the first time, which must succeed.
func newReloader[T any](load func() (T, error), paths ...string) (*reloader[T], error) {
	first, err := load()
	return &reloader[T]{paths: paths, load: load, last: first}, err
}

// current reads the files again. It returns the last good value while they are
// missing or half written, and always for a pipe, which can be read only once.
func (r *reloader[T]) current() (value T) {
	if r == nil {
		return value
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, path := range r.paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return r.last
		}
	}
	if fresh, err := r.load(); err == nil {
		r.last = fresh
	}
	return r.last
}
