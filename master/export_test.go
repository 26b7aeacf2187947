package master

import (
	"testing"

	"github.com/volley/volley/internal/hybrid"
)

// ForceSwitches makes hybrid mode start as told, and change at the chosen epochs of a batch.
func ForceSwitches(t *testing.T, startAsync bool, at func(epoch int) bool) {
	realSwitcher, realEpoch := newSwitcher, flowEpoch
	t.Cleanup(func() { newSwitcher, flowEpoch = realSwitcher, realEpoch })
	newSwitcher = func(hybrid.Config) switcher { return &scripted{startAsync: startAsync, at: at} }
	flowEpoch = 0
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
