package checkpoint

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"testing"
)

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

func load(t testing.TB, s States, name string) ([]byte, error) {
	r, err := s.Load(t.Context(), name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(r)
	return data, errors.Join(err, r.Close())
}

func expectState(t testing.TB, s States, name string, want []byte) {
	t.Helper()
	if got, err := load(t, s, name); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("loaded %d bytes that are not the %d saved: %v", len(got), len(want), err)
	}
}

func expectNoState(t testing.TB, s States, name string) {
	t.Helper()
	has, err := s.Has(t.Context(), name)
	must(t, err)
	if _, err := load(t, s, name); has || !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("Has says %v and Load %v of a state that is gone", has, err)
	}
}

// forStores runs a test on a folder and on a bucket.
func forStores(t *testing.T, test func(*testing.T, States)) {
	t.Run("folder", func(t *testing.T) { test(t, openFolder(t, t.TempDir())) })
	t.Run("bucket", func(t *testing.T) { test(t, openBucket(t, withJetStream(t))) })
}

// lifeOfAState saves, replaces and deletes a state, and destroys its store.
func lifeOfAState(t *testing.T, s States) {
	const name = "state-3"
	expectNoState(t, s, name)
	for _, size := range []int{0, 1, maxPartSize, 2*maxPartSize + 5, 100} {
		must(t, s.Save(t.Context(), name, writing(noise(size))))
		expectState(t, s, name, noise(size))
	}
	must(t, errors.Join(s.Delete(t.Context(), name), s.Delete(t.Context(), name)))
	expectNoState(t, s, name)
	if b, ok := s.(*Bucket); ok && streamInfo(t, b).State.Msgs > 0 {
		t.Errorf("deleted states still take %d bytes", streamInfo(t, b).State.Bytes)
	}
	must(t, s.Save(t.Context(), name, writing(noise(7))))
	must(t, errors.Join(s.Destroy(t.Context()), s.Destroy(t.Context())))
	expectNoState(t, s, name)
}

func TestLifeOfAState(t *testing.T) { forStores(t, lifeOfAState) }

func TestAFailedSaveKeepsTheOldState(t *testing.T) {
	forStores(t, func(t *testing.T, s States) {
		must(t, s.Save(t.Context(), "a", writing(noise(9))))
		broken := errors.New("broken")
		err := s.Save(t.Context(), "a", func(w io.Writer) error { return errors.Join(writing(noise(maxPartSize+1))(w), broken) })
		if !errors.Is(err, broken) {
			t.Errorf("got %v", err)
		}
		expectState(t, s, "a", noise(9))
	})
}

func BenchmarkStates(b *testing.B) {
	for store, s := range map[string]States{"folder": openFolder(b, b.TempDir()), "bucket": openBucket(b, withJetStream(b))} {
		for name, data := range map[string][]byte{"1KiB": noise(1 << 10), "32MiB": noise(32 << 20)} {
			b.Run(store+"/save/"+name, func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					must(b, s.Save(b.Context(), name, writing(data)))
				}
			})
			b.Run(store+"/load/"+name, func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					expectState(b, s, name, data)
				}
			})
		}
	}
}
