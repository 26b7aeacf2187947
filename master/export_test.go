package master

import (
	"context"

	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/master/internal/bsp"
)

// RunSwitching is [Run] with a hybrid mode that starts as told, and changes at
// the chosen epochs of a batch.
func RunSwitching(ctx context.Context, request Request, startAsync bool, at func(epoch int) bool) (*Report, error) {
	j, err := newJob(request)
	if err != nil {
		return nil, err
	}
	j.steering = steering{newSwitcher: func(hybrid.Config) bsp.Switcher { return &scripted{startAsync: startAsync, at: at} }}
	return runAlone(ctx, j)
}

type scripted struct {
	startAsync bool
	at         func(int) bool
	epoch      int
}

func (s *scripted) StartBatch() bool {
	s.epoch = 0
	return s.startAsync
}

func (s *scripted) Observe(hybrid.Epoch) (bool, string) {
	s.epoch++
	return s.at(s.epoch), "forced"
}
