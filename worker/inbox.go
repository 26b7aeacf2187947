package worker

import (
	"context"
	"sync"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/outofcore"
)

// An inbox holds frames from their arrival to the step that reads them, on
// disk if need be. Frames are counted per sender from the start of the batch,
// and a step sees only those admitted, so a fast worker's next superstep
// cannot leak into a slow worker's current one.
type inbox struct {
	log     *outofcore.Log
	arrival chan struct{}

	mu      sync.Mutex
	waiting [][]outofcore.Record // by sender

	// Only the thread's goroutine uses these.
	admitted, consumed []int64
}

func newInbox(log *outofcore.Log, workers int) *inbox {
	return &inbox{
		log: log, arrival: make(chan struct{}, 1), waiting: make([][]outofcore.Record, workers),
		admitted: make([]int64, workers), consumed: make([]int64, workers),
	}
}

func (in *inbox) add(from int, frame []byte) error {
	record, err := in.log.Append(frame)
	if err != nil {
		return err
	}
	in.mu.Lock()
	in.waiting[from] = append(in.waiting[from], record)
	in.mu.Unlock()
	link.Notify(in.arrival)
	return nil
}

// admitArrived admits all that has arrived, and reports whether any is unread.
func (in *inbox) admitArrived() (unread bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for from, records := range in.waiting {
		in.admitted[from] = in.consumed[from] + int64(len(records))
		unread = unread || len(records) > 0
	}
	return unread
}

// await waits until so many frames have come from each worker, and admits just those.
func (in *inbox) await(ctx context.Context, counts []int64) error {
	in.admitArrived()
	for from, count := range counts {
		for in.admitted[from] < count {
			select {
			case <-in.arrival:
				in.admitArrived()
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
	copy(in.admitted, counts)
	return nil
}

// Receive implements [tasks.Inbox].
func (in *inbox) Receive(use func(from int, frame []byte) error) error {
	for from, admitted := range in.admitted {
		for in.consumed[from] < admitted {
			in.mu.Lock()
			record := in.waiting[from][0]
			in.waiting[from] = in.waiting[from][1:]
			in.mu.Unlock()
			in.consumed[from]++
			if err := in.log.Read(record, func(frame []byte) error { return use(from, frame) }); err != nil {
				return err
			}
			in.log.Drop(record)
		}
	}
	return nil
}

// restart ends a batch, all of whose frames have been read.
func (in *inbox) restart() {
	in.log.Clear()
	clear(in.admitted)
	clear(in.consumed)
}
