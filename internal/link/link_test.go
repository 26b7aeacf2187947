package link

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/broker"
)

var smallest = Sizes{Frame: MinFrame, Window: 2 * MinFrame}

// openPorts returns two workers' ports and their master's, on a real server.
func openPorts(t testing.TB, sizes Sizes, emulation Emulation) []*Port {
	t.Helper()
	server, err := broker.Embed()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	ports := make([]*Port, 3)
	for self := range ports {
		var conn *nats.Conn
		if conn, err = server.Dial("test"); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(conn.Close)
		if ports[self], err = Open(conn, Config{Group: "test", Self: self, Workers: 2, Sizes: sizes, Emulation: emulation}); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(ports[self].Close)
	}
	return ports
}

func forged(attempt uint32, c channel, sent uint64, payload string) []byte {
	return trailer{attempt: attempt, from: 0, channel: c, sent: sent}.appendTo([]byte(payload))
}

func drain(e *Endpoint) (bodies string) {
	for e.Control.Len() > 0 {
		m, _ := e.Control.Pop(context.Background())
		bodies += string(m.Body)
	}
	return bodies
}

func TestFramesAreDeliveredOnceAndInOrderOrTheAttemptFails(t *testing.T) {
	for name, c := range map[string]struct {
		frames [][]byte
		want   string
		broken bool
	}{
		"in order":      {[][]byte{forged(2, control, 1, "a"), forged(2, control, 2, "b")}, "ab", false},
		"repeated":      {[][]byte{forged(2, control, 1, "a"), forged(2, control, 1, "a"), forged(2, control, 2, "b"), forged(2, control, 1, "a")}, "ab", false},
		"stale":         {[][]byte{forged(1, control, 1, "x"), forged(1, abort, 0, "x"), forged(2, control, 1, "a")}, "a", false},
		"too short":     {[][]byte{{1, 2, 3}, forged(2, control, 1, "a")}, "a", false},
		"dropped":       {[][]byte{forged(2, control, 1, "a"), forged(2, control, 3, "c"), forged(2, control, 2, "b")}, "a", true},
		"last dropped":  {[][]byte{forged(2, control, 1, "a"), forged(2, status, 2, "")}, "a", true},
		"other channel": {[][]byte{forged(2, control, 2, "b")}, "", true},
	} {
		t.Run(name, func(t *testing.T) {
			port := openPorts(t, smallest, Emulation{})[1]
			e := port.Begin(t.Context(), 2, nil)
			for _, frame := range c.frames {
				port.deliver(frame)
			}
			cause := context.Cause(e.Context())
			if got := drain(e); got != c.want || errors.Is(cause, ErrBroken) != c.broken {
				t.Errorf("delivered %q and ended with %v; want %q, broken: %v", got, cause, c.want, c.broken)
			}
		})
	}
}

func TestSlowReaderHoldsTheWriterBackAndLosesNothing(t *testing.T) {
	ports := openPorts(t, smallest, Emulation{})
	from, to := ports[0].Begin(t.Context(), 1, nil), ports[2].Begin(t.Context(), 1, nil)
	want := make([]byte, 40*MinFrame+5)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	sent := make(chan error, 1)
	go func() { sent <- from.SendAll(2, make([]byte, MinFrame+Overhead), want) }()

	time.Sleep(50 * time.Millisecond)
	if waiting := to.peers[0].bulk.Len(); waiting > 2 || len(sent) > 0 {
		t.Fatalf("%d frames were sent into a window of two", waiting)
	}
	got, err := io.ReadAll(to.NewReader(0))
	if err = errors.Join(err, <-sent); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("read %d of %d bytes: %v", len(got), len(want), err)
	}
}

func TestWorkersThatFloodEachOtherDoNotDeadlock(t *testing.T) {
	const frames = 200
	ports := openPorts(t, smallest, Emulation{})
	var received atomic.Int64
	all := make(chan struct{})
	count := func(int, []byte) error {
		if received.Add(1) == 2*frames {
			close(all)
		}
		return nil
	}
	ends := []*Endpoint{ports[0].Begin(t.Context(), 1, count), ports[1].Begin(t.Context(), 1, count)}
	for self, e := range ends {
		go func() {
			for range frames {
				_ = e.SendData(1-self, make([]byte, MinFrame))
			}
		}()
	}
	select {
	case <-all:
	case <-time.After(20 * time.Second):
		t.Fatalf("stuck after %d frames", received.Load())
	}
}

func TestSilenceBreaksTheLinkAndHeartbeatsDoNot(t *testing.T) {
	port := openPorts(t, smallest, Emulation{})[2]
	e := port.Begin(t.Context(), 1, nil)
	for range 3 * silentPeriods {
		port.deliver(forged(1, status, 0, ""))
		e.tick()
	}
	if err := context.Cause(e.Context()); err != nil {
		t.Fatalf("a worker that only sends heartbeats was given up: %v", err)
	}
	for range silentPeriods {
		e.tick()
	}
	select {
	case <-e.Context().Done():
	case <-time.After(silentPeriods / 2 * heartbeatPeriod):
	}
	if err := context.Cause(e.Context()); !errors.Is(err, ErrBroken) {
		t.Fatalf("a silent worker went unnoticed: %v", err)
	}
}

func TestAbortReachesTheMasterAfterTheDelay(t *testing.T) {
	const delay = 20 * time.Millisecond
	ports := openPorts(t, smallest, Emulation{Delay: delay})
	master, start := ports[2].Begin(t.Context(), 1, nil), time.Now()
	ports[1].Begin(t.Context(), 1, nil).Abort([]byte("why"))
	<-master.Context().Done()
	aborted, ok := errors.AsType[*AbortError](context.Cause(master.Context()))
	if !ok || aborted.From != 1 || string(aborted.Reason) != "why" || time.Since(start) < delay {
		t.Fatalf("got %v after %v", context.Cause(master.Context()), time.Since(start))
	}
}

func TestSizesAreValidForAnyGroup(t *testing.T) {
	for _, workers := range []int{1, 2, 3, 32, 1024} {
		for _, budget := range []int64{0, 1 << 20, 100 << 20, 1 << 40} {
			if sizes := SizesFor(workers, budget); !sizes.Valid() {
				t.Errorf("%d workers with %d bytes get %+v", workers, budget, sizes)
			}
		}
	}
}

func FuzzDeliver(f *testing.F) {
	for c := range abort + 2 {
		f.Add(forged(1, c, 1, "some payload of 24 bytes"))
	}
	port := openPorts(f, smallest, Emulation{})[1]
	f.Fuzz(func(t *testing.T, frame []byte) {
		e := port.Begin(t.Context(), 1, func(from int, _ []byte) error {
			if from >= 2 {
				t.Errorf("a kernel was given a frame from party %d", from)
			}
			return nil
		})
		port.deliver(frame)
		if e.Control.Len() > 0 && len(drain(e)) != len(frame)-Overhead {
			t.Error("the payload has the wrong length")
		}
	})
}

func BenchmarkThroughput(b *testing.B) {
	sizes := SizesFor(2, 1<<30)
	ports := openPorts(b, sizes, Emulation{})
	from := ports[0].Begin(b.Context(), 1, nil)
	ports[1].Begin(b.Context(), 1, func(int, []byte) error { return nil })
	ports[2].Begin(b.Context(), 1, nil)
	frame := make([]byte, sizes.Frame, sizes.Frame+Overhead)
	b.SetBytes(int64(len(frame)))
	for b.Loop() {
		if err := from.SendData(1, frame); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	ports := openPorts(b, smallest, Emulation{})
	worker, master := ports[0].Begin(b.Context(), 1, nil), ports[2].Begin(b.Context(), 1, nil)
	for b.Loop() {
		err := master.SendControl(0, nil)
		_, errOrder := worker.Control.Pop(worker.Context())
		errSend := worker.SendControl(2, nil)
		_, errReply := master.Control.Pop(master.Context())
		if err := errors.Join(err, errOrder, errSend, errReply); err != nil {
			b.Fatal(err)
		}
	}
}
