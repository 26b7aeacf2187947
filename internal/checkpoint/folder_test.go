package checkpoint

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/internal/broker"
)

func openFolder(t testing.TB, dir string) *Folder {
	f := OpenFolder(dir, bucketName)
	t.Cleanup(f.Close)
	return f
}

func TestAStateFileOfVersion1Loads(t *testing.T) {
	expectState(t, openFolder(t, "testdata"), "v1", []byte("the workers' state"))
}

func TestAStateFileThatIsCutOrChangedIsDamaged(t *testing.T) {
	f, data := openFolder(t, t.TempDir()), noise(bufferSize+9)
	must(t, f.Save(t.Context(), "a", writing(data)))
	whole, err := os.ReadFile(f.file("a"))
	must(t, err)
	changed := bytes.Clone(whole)
	changed[len(changed)/2] ^= 1
	for name, content := range map[string][]byte{
		"empty": nil, "without its end": whole[:len(whole)-recordHeadSize-checksumSize], "changed": changed,
	} {
		must(t, os.WriteFile(f.file("a"), content, 0o600))
		if got, err := load(t, f, "a"); !errors.Is(err, ErrDamaged) || !bytes.HasPrefix(data, got) {
			t.Errorf("%s: got %d bytes and %v", name, len(got), err)
		}
	}
}

func TestAFullDiskIsSaidPlainly(t *testing.T) {
	const full = "/dev/full"
	if _, err := os.Stat(full); err != nil {
		t.Skip(err)
	}
	f := openFolder(t, t.TempDir())
	must(t, f.Save(t.Context(), "a", writing(noise(9))))
	must(t, os.Symlink(full, filepath.Join(f.path, draftName)))
	if err := f.Save(t.Context(), "a", writing(noise(10))); err == nil || !strings.HasPrefix(err.Error(), "the disk of --checkpoint is full") {
		t.Errorf("got %v", err)
	}
	expectState(t, f, "a", noise(9))
}

// A real server writes the blocks, as in the first release.
func TestStatesInJetStreamsFilesLoadWithoutAServer(t *testing.T) {
	f := openFolder(t, t.TempDir())
	server, err := broker.Listen(broker.Config{Address: "127.0.0.1:0", Store: f.path})
	must(t, err)
	b := openBucket(t, remote(t, server.URL()))
	for i := range 5 { // more than a block, and the first two replaced
		must(t, b.Save(t.Context(), fmt.Sprint(i%3), writing(noise(3*maxPartSize+i))))
	}
	must(t, b.objects.store.Delete(t.Context(), manifestObject("2")))
	must(t, server.Close())
	expectState(t, f, "0", noise(3*maxPartSize+3))
	expectState(t, f, "1", noise(3*maxPartSize+4))
	expectNoState(t, f, "2")
	must(t, f.Destroy(t.Context()))
	expectNoState(t, f, "0")
}
