package link

import (
	"io"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// A busy machine can only make a transfer slower, so the bound is safe.
func TestAWorkersRateIsSharedByItsPeers(t *testing.T) {
	const bytes, rate = 250_000, 20e6
	for name, pairs := range map[string][][2]int{"sending": {{0, 1}, {0, 2}}, "receiving": {{1, 0}, {2, 0}}} {
		var ends []*Endpoint
		for _, port := range openPorts(t, smallest, Emulation{Rate: rate}) {
			ends = append(ends, port.Begin(t.Context(), 1, nil))
		}
		var streams errgroup.Group
		start := time.Now()
		for _, pair := range pairs {
			from, to := pair[0], pair[1]
			streams.Go(func() error { return ends[from].SendAll(to, make([]byte, MinFrame+Overhead), make([]byte, bytes)) })
			streams.Go(func() error {
				_, err := io.CopyN(io.Discard, ends[to].NewReader(from), bytes)
				return err
			})
		}
		must(t, streams.Wait())
		if took, least := time.Since(start).Seconds(), 2*8*bytes/rate; took < least {
			t.Errorf("%s took %.3f s, and the rate allows %.3f s", name, took, least)
		}
	}
}
