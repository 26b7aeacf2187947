package checkpoint

import (
	"os"
	"path/filepath"
	"sync"
)

// A syncer syncs a file in the background. Requests that arrive during one
// sync share the next, so a slow disk never holds up short batches.
type syncer struct {
	wanted chan struct{}
	done   chan struct{}
	once   sync.Once

	mu      sync.Mutex
	failure error
}

func startSyncer(file *os.File) *syncer {
	s := &syncer{wanted: make(chan struct{}, 1), done: make(chan struct{})}
	go func() {
		defer close(s.done)
		syncPath(filepath.Dir(file.Name()), os.O_RDONLY)
		for range s.wanted {
			if err := file.Sync(); err != nil {
				s.mu.Lock()
				s.failure = err
				s.mu.Unlock()
			}
		}
	}()
	return s
}

// request asks for a sync, and returns the error of an earlier one.
func (s *syncer) request() error {
	select {
	case s.wanted <- struct{}{}:
	default:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failure
}

// stop waits for the syncs that were asked for.
func (s *syncer) stop() error {
	s.once.Do(func() { close(s.wanted) })
	<-s.done
	return s.failure
}

// syncPath makes a file, or the names in a folder, durable where the system has a way to.
func syncPath(path string, flag int) {
	if file, err := os.OpenFile(path, flag, 0); err == nil {
		_ = file.Sync()
		_ = file.Close()
	}
}
