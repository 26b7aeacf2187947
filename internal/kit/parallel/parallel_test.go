package parallel

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestRangesCoverEachNumberOnce(t *testing.T) {
	for _, count := range []int{0, 1, 7, 8, 1000} {
		for threads := range 5 {
			visits := make([]int, count)
			err := Ranges(t.Context(), threads, count, 8, func(thread, from, to int) error {
				if thread >= max(threads, 1) {
					t.Errorf("thread %d of %d", thread, threads)
				}
				for i := from; i < to; i++ {
					visits[i]++
				}
				return nil
			})
			if err != nil || !slices.Equal(visits, slices.Repeat([]int{1}, count)) {
				t.Errorf("%d numbers on %d threads: %v, %v", count, threads, visits, err)
			}
		}
	}
}

func TestNoJobStartsAfterAnErrorOrCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	broken := errors.New("broken")
	for want, third := range map[error]func() error{
		broken:           func() error { return broken },
		context.Canceled: func() error { cancel(); return nil },
	} {
		parent, started := t.Context(), 0
		if errors.Is(want, context.Canceled) {
			parent = ctx
		}
		err := For(parent, 1, 10, func(_, job int) error {
			if started++; job == 2 {
				return third()
			}
			return nil
		})
		if !errors.Is(err, want) || started != 3 {
			t.Errorf("got %v after %d jobs, want %v after 3", err, started, want)
		}
	}
}

// onSecondThread calls do on a goroutine that For has started.
func onSecondThread(ctx context.Context, do func()) error {
	done := make(chan struct{})
	return For(ctx, 2, 2, func(thread, _ int) error {
		if thread == 1 {
			defer close(done)
			do()
		}
		<-done
		return nil
	})
}

func TestAPanicBecomesAnError(t *testing.T) {
	err := onSecondThread(t.Context(), func() { panic("no such state") })
	var p *Panic
	if !errors.As(err, &p) || err.Error() != "no such state" || errors.Is(err, ErrFault) || !strings.Contains(string(p.Stack), "parallel_test.go") {
		t.Errorf("got %v", err)
	}
}
