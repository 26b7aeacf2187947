package link

import (
	"cmp"
	"context"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/testkit/clustertest"
)

const twoMbit = 250_000 // bytes a second

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func remote(t testing.TB, url string) *nats.Conn {
	t.Helper()
	dial, err := broker.Remote(configs.Server{URL: url}, nil)
	must(t, err)
	conn, err := dial("test")
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// slowServer returns a stock server's URL, and a slow way to it.
func slowServer(t *testing.T) (url string, slow *clustertest.Proxy) {
	if testing.Short() {
		t.Skip("outlasts the timeouts")
	}
	url = clustertest.Linked(t, "").URL
	slow = clustertest.NewProxy(t, url)
	slow.Throttle(twoMbit)
	return url, slow
}

// Streams that credits would let out at once take longer than any timeout.
// The last worker has nothing but heartbeats to send and to receive.
func TestASlowLinkIsNotDead(t *testing.T) {
	const total = 7 * twoMbit
	t.Parallel()
	var all errgroup.Group // the cases only wait, so more run at once than there are cores
	for name, c := range map[string]struct {
		workers              int
		slowMaster, toMaster bool
	}{
		"from a slow master":    {3, true, false},
		"to a slow master":      {3, true, true},
		"many to a slow master": {29, true, true},
		"from slow workers":     {3, false, true},
		"to slow workers":       {3, false, false},
	} {
		url, slow := slowServer(t)
		sizes := Sizes{Frame: MaxFrame, Window: 2 << 20}
		ctx, fail := context.WithCancelCause(t.Context())
		t.Cleanup(func() { fail(nil) })
		ends := make([]*Endpoint, c.workers+1)
		for self := range ends {
			through := url
			if c.slowMaster == (self == c.workers) {
				through = slow.URL
			}
			port, err := Open(remote(t, through), Config{Group: "test", Self: self, Workers: c.workers, Sizes: sizes})
			must(t, err)
			t.Cleanup(port.Close)
			ends[self] = port.Begin(ctx, 1, nil)
			context.AfterFunc(ends[self].Context(), func() { fail(context.Cause(ends[self].Context())) })
		}
		for worker := range c.workers {
			must(t, ends[c.workers].SendControl(worker, nil))
		}
		all.Go(func() error {
			var streams errgroup.Group
			for worker := range c.workers - 1 {
				from, to := c.workers, worker
				if c.toMaster {
					from, to = to, from
				}
				data := make([]byte, total/(c.workers-1))
				streams.Go(func() error { return ends[from].SendAll(to, make([]byte, MaxFrame+Overhead), data) })
				streams.Go(func() error {
					_, err := io.Copy(io.Discard, ends[to].NewReader(from))
					return err
				})
			}
			if err := cmp.Or(streams.Wait(), context.Cause(ctx)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
			return nil
		})
	}
	must(t, all.Wait())
}

func TestARequestOutlastsABacklogButNotASilentPeer(t *testing.T) {
	t.Parallel()
	url, slow := slowServer(t)
	asker, answerer := remote(t, slow.URL), remote(t, url)
	for subject, handle := range map[string]nats.MsgHandler{"echo": func(m *nats.Msg) { _ = m.Respond(m.Data) }, "mute": func(*nats.Msg) {}} {
		_, err := answerer.Subscribe(subject, handle)
		must(t, errors.Join(err, answerer.Flush()))
	}
	ask := func(subject string) ([]byte, error) {
		ctx, stop := WithTimeout(t.Context(), asker, time.Second)
		defer stop()
		return Request(ctx, asker, subject, []byte("hello"))
	}
	must(t, asker.Publish("backlog", make([]byte, 3*twoMbit)))
	if answer, err := ask("echo"); string(answer) != "hello" {
		t.Errorf("got %q and %v", answer, err)
	}
	if _, err := ask("mute"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a peer that says nothing gave %v", err)
	}
	slow.Cut()
	if _, err := ask("echo"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a dead link gave %v", err)
	}
}

func TestTheCongestionWindowFollowsWhatArrives(t *testing.T) {
	c := newCongestion(1)
	var arrived uint64
	roundTrip := func() (frames int) {
		for ; !c.peers[0].full(); frames++ {
			c.admit(t.Context(), 0, MaxFrame)
		}
		arrived += uint64(frames) * MaxFrame
		c.acknowledge(0, arrived)
		return frames
	}
	for _, want := range []int{1, 1, 2, 4, 8, 16, 32} {
		if got := roundTrip(); got != want {
			t.Fatalf("%d frames left on a fast link, want %d", got, want)
		}
	}
	for range silentPeriods {
		c.decay()
	}
	if got := roundTrip(); got != 1 {
		t.Errorf("%d frames left after a pause", got)
	}
}

// BenchmarkCongestionWindow shows what the window costs on a fast network.
func BenchmarkCongestionWindow(b *testing.B) {
	url, sizes := clustertest.Linked(b, "").URL, SizesFor(2, 1<<30)
	for _, window := range []string{"with", "without"} {
		b.Run(window, func(b *testing.B) {
			var ends [3]*Endpoint
			for self := range ends {
				conn := remote(b, url)
				port, err := Open(conn, Config{Group: window, Self: self, Workers: 2, Sizes: sizes})
				must(b, err)
				b.Cleanup(port.Close)
				if ends[self] = port.Begin(b.Context(), 1, func(int, []byte) error { return nil }); window == "without" {
					ends[self].congestion = nil
				}
			}
			frame := make([]byte, sizes.Frame, sizes.Frame+Overhead)
			b.SetBytes(int64(len(frame)))
			for b.Loop() {
				must(b, ends[0].SendData(1, frame))
			}
		})
	}
}
