package checkpoint

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volley/volley/internal/broker"
)

func embedded(t testing.TB, store string) (*nats.Conn, func()) {
	t.Helper()
	server, err := broker.Embed(store)
	must(t, err)
	t.Cleanup(server.Close)
	conn, err := server.Dial("test")
	must(t, err)
	return conn, server.Close
}

func openStates(t testing.TB, conn *nats.Conn) *States {
	t.Helper()
	s, err := OpenStates(t.Context(), conn, "job-1")
	must(t, err)
	return s
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func load(t testing.TB, s *States, name string) ([]byte, error) {
	r, err := s.Load(t.Context(), name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(r)
	return data, errors.Join(err, r.Close())
}

func expectState(t testing.TB, s *States, name string, want []byte) {
	t.Helper()
	if got, err := load(t, s, name); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("loaded %d bytes that are not the %d saved: %v", len(got), len(want), err)
	}
}

func expectNoState(t testing.TB, s *States, name string) {
	t.Helper()
	has, err := s.Has(t.Context(), name)
	must(t, err)
	if _, err := load(t, s, name); has || !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("Has says %v and Load %v of a state that is gone", has, err)
	}
}

func streamOf(t testing.TB, s *States) jetstream.Stream {
	stream, err := s.bucket.js.Stream(t.Context(), "OBJ_"+s.bucket.name)
	must(t, err)
	return stream
}

// lifeOfAState saves, replaces and deletes a state, and destroys its bucket.
func lifeOfAState(t *testing.T, conn *nats.Conn) {
	const name = "batch 3/worker.1"
	s := openStates(t, conn)
	expectNoState(t, s, name)
	for _, size := range []int{0, 1, partSize, 2*partSize + 5, 100} {
		must(t, s.Save(t.Context(), name, writing(noise(size))))
		expectState(t, s, name, noise(size))
	}
	if stored := streamOf(t, s).CachedInfo().State.Bytes; stored > partSize/8 {
		t.Errorf("replaced states still take %d bytes", stored)
	}
	must(t, errors.Join(s.Delete(t.Context(), name), s.Delete(t.Context(), name)))
	expectNoState(t, s, name)
	must(t, s.Save(t.Context(), name, writing(noise(7))))
	must(t, errors.Join(s.Destroy(t.Context()), s.Destroy(t.Context())))
	expectNoState(t, s, name)
}

func TestLifeOfAState(t *testing.T) {
	conn, _ := embedded(t, t.TempDir())
	lifeOfAState(t, conn)
}

func TestStatesOutliveTheirServer(t *testing.T) {
	store := t.TempDir()
	conn, stop := embedded(t, store)
	must(t, openStates(t, conn).Save(t.Context(), "a", writing(noise(partSize+1))))
	stop()
	conn, _ = embedded(t, store)
	expectState(t, openStates(t, conn), "a", noise(partSize+1))
}

func TestAFailedSaveKeepsTheOldState(t *testing.T) {
	conn, _ := embedded(t, t.TempDir())
	s := openStates(t, conn)
	must(t, s.Save(t.Context(), "a", writing(noise(9))))
	broken := errors.New("broken")
	err := s.Save(t.Context(), "a", func(w io.Writer) error { return errors.Join(writing(noise(partSize+1))(w), broken) })
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	expectState(t, s, "a", noise(9))
}

func TestADamagedStateYieldsNoBytes(t *testing.T) {
	conn, _ := embedded(t, t.TempDir())
	s := openStates(t, conn)
	must(t, s.Save(t.Context(), "a", writing(noise(partSize))))
	must(t, streamOf(t, s).DeleteMsg(t.Context(), 1)) // the first of its chunks
	if got, err := load(t, s, "a"); len(got) > 0 || !errors.Is(err, ErrDamaged) {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
}

func TestAServerWithoutJetStreamIsRecognised(t *testing.T) {
	conn, _ := embedded(t, "")
	if _, err := OpenStates(t.Context(), conn, "job"); !errors.Is(err, ErrNoJetStream) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkStates(b *testing.B) {
	conn, _ := embedded(b, b.TempDir())
	s := openStates(b, conn)
	for name, data := range map[string][]byte{"1KiB": noise(1 << 10), "32MiB": noise(32 << 20)} {
		b.Run("save/"+name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				must(b, s.Save(b.Context(), name, writing(data)))
			}
		})
		b.Run("load/"+name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				expectState(b, s, name, data)
			}
		})
	}
}
