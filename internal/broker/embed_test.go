package broker

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
)

func embed(t testing.TB) *Embedded {
	t.Helper()
	e, err := Embed()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	return e
}

func listen(t testing.TB, address string, credentials configs.Server) *Listener {
	t.Helper()
	l, err := Listen(Config{Address: address, Credentials: credentials})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func connect(t testing.TB, dial Dialer) *nats.Conn {
	t.Helper()
	conn, err := dial("test")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func subscribe(t testing.TB, conn *nats.Conn, subject string, handle nats.MsgHandler) {
	t.Helper()
	if _, err := conn.Subscribe(subject, handle); err != nil {
		t.Fatal(err)
	}
	if err := conn.Flush(); err != nil {
		t.Fatal(err)
	}
}

func TestEmbeddedServerCarriesMessagesAndOpensNoPort(t *testing.T) {
	e := embed(t)
	subscribe(t, connect(t, e.Dial), "echo", func(m *nats.Msg) { _ = m.Respond(m.Data) })
	reply, err := connect(t, e.Dial).Request("echo", []byte("hello"), 10*time.Second)
	if err != nil || string(reply.Data) != "hello" {
		t.Fatalf("got %v, %v", reply, err)
	}
	if e.server.Addr() != nil || e.server.JetStreamEnabled() {
		t.Errorf("address %v, JetStream %v; want neither", e.server.Addr(), e.server.JetStreamEnabled())
	}
}

func BenchmarkStartAndStop(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		e, err := Embed()
		if err != nil {
			b.Fatal(err)
		}
		connect(b, e.Dial).Close()
		e.Close()
	}
}

func BenchmarkFrames(b *testing.B) {
	remote, err := Remote(configs.Server{URL: listen(b, "127.0.0.1:0", configs.Server{}).URL()}, nil)
	if err != nil {
		b.Fatal(err)
	}
	for name, dial := range map[string]Dialer{"embedded": embed(b).Dial, "loopback": remote} {
		for _, kib := range []int{31, 63, 256} {
			b.Run(fmt.Sprintf("%s/%dKiB", name, kib), func(b *testing.B) { moveFrames(b, dial, kib<<10) })
		}
	}
}

// moveFrames sends from one connection to another, with 2 MiB in flight.
func moveFrames(b *testing.B, dial Dialer, size int) {
	window := make(chan struct{}, 2<<20/size)
	subscribe(b, connect(b, dial), "frames", func(*nats.Msg) { <-window })
	sender, frame := connect(b, dial), make([]byte, size)
	b.SetBytes(int64(size))
	b.ReportAllocs()
	for b.Loop() {
		window <- struct{}{}
		if err := sender.Publish("frames", frame); err != nil {
			b.Fatal(err)
		}
	}
	for range cap(window) {
		window <- struct{}{}
	}
}
