package atomicfile

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, path, content string) *File {
	t.Helper()
	f, err := Create(path)
	check(t, err)
	_, err = io.WriteString(f, content)
	check(t, err)
	return f
}

// existing returns a file that holds "old", alone in its folder.
func existing(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "result.csv")
	check(t, os.WriteFile(path, []byte("old"), 0o600))
	return path
}

func expect(t *testing.T, path, content string, filesInFolder int) {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	files, err := os.ReadDir(filepath.Dir(path))
	check(t, err)
	if string(data) != content || len(files) != filesInFolder {
		t.Fatalf("found %q among %v, want %q among %d files", data, files, content, filesInFolder)
	}
}

func TestOnlyCommitChangesTheFile(t *testing.T) {
	path := existing(t)
	check(t, Check(path))
	aborted := start(t, path, "aborted")
	aborted.Abort()
	if _, err := aborted.Write([]byte("more")); err == nil || aborted.Commit() == nil {
		t.Error("an aborted file goes on")
	}
	expect(t, path, "old", 1)

	f := start(t, path, "new")
	expect(t, path, "old", 2)
	check(t, f.Commit())
	f.Abort()
	expect(t, path, "new", 1)
}

func TestLongestName(t *testing.T) {
	path := filepath.Join(t.TempDir(), strings.Repeat("n", 255))
	check(t, start(t, path, "new").Commit())
	expect(t, path, "new", 1)
}

var errInjected = errors.New("injected")

// A flakyHandle fails one operation, counted from 1.
type flakyHandle struct {
	handle
	left int
}

func (h *flakyHandle) spoil(err error) error {
	if h.left--; h.left == 0 {
		return errInjected
	}
	return err
}

func (h *flakyHandle) Write(data []byte) (int, error) {
	n, err := h.handle.Write(data)
	return n, h.spoil(err)
}
func (h *flakyHandle) Sync() error  { return h.spoil(h.handle.Sync()) }
func (h *flakyHandle) Close() error { return h.spoil(h.handle.Close()) }

func TestEveryFailedOperationLeavesTheOldFile(t *testing.T) {
	path := existing(t)
	for failing := 1; failing <= 4; failing++ { // two writes, the sync and the close
		f := start(t, path, "")
		f.handle = &flakyHandle{f.handle, failing}
		_, _ = io.WriteString(f, "ne") // Commit has to repeat these errors
		_, _ = io.WriteString(f, "w")
		if err := f.Commit(); !errors.Is(err, errInjected) || !strings.Contains(err.Error(), path) {
			t.Fatalf("failing operation %d: %v", failing, err)
		}
		expect(t, path, "old", 1)
	}
}

func TestFailedRenameLeavesNoDraft(t *testing.T) {
	folder := t.TempDir()
	f := start(t, filepath.Join(folder, "result"), "new")
	check(t, os.Mkdir(filepath.Join(folder, "result"), 0o700))
	err := f.Commit()
	if files, _ := os.ReadDir(folder); err == nil || strings.Contains(err.Error(), ".partial") || len(files) != 1 {
		t.Errorf("got %v and the files %v", err, files)
	}
}

func TestNextRunRemovesTheDraftOfAKilledOne(t *testing.T) {
	const variable = "ATOMICFILE_TEST_PATH"
	if path := os.Getenv(variable); path != "" {
		start(t, path, "half")
		self, err := os.FindProcess(os.Getpid())
		check(t, err)
		check(t, self.Kill())
	}
	path := existing(t)
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+path)
	if child.Run() == nil {
		t.Fatal("the child survived")
	}
	expect(t, path, "old", 2)
	check(t, start(t, path, "new").Commit())
	expect(t, path, "new", 1)
}

func TestLiveWritersKeepTheirDrafts(t *testing.T) {
	path := existing(t)
	first, second := start(t, path, "first"), start(t, path, "second")
	check(t, second.Commit())
	expect(t, path, "second", 2)
	check(t, first.Commit())
	expect(t, path, "first", 1)
}
