package outofcore

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/volley/volley/internal/fault"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantEntries(t *testing.T, parent string, want int) {
	t.Helper()
	entries, err := os.ReadDir(parent)
	if err != nil || len(entries) != want {
		t.Fatalf("the work folder holds %v (%v), want %d entries", entries, err, want)
	}
}

func newFile(t *testing.T, dir *Dir) *File {
	t.Helper()
	file, err := dir.Create()
	must(t, err)
	return file
}

func TestFolderExistsOnlyWhileNeeded(t *testing.T) {
	parent := t.TempDir()
	dir := NewDir(parent)
	must(t, dir.Check())
	wantEntries(t, parent, 0)
	file := newFile(t, dir)
	wantEntries(t, parent, 1)
	must(t, dir.Close())
	file.Close()
	if _, err := dir.Create(); err == nil {
		t.Error("a closed folder made a file")
	}
	must(t, dir.Close())
	wantEntries(t, parent, 0)
}

func TestCheckNamesTheFlagAndThePath(t *testing.T) {
	plain := filepath.Join(t.TempDir(), "plain")
	must(t, os.WriteFile(plain, nil, 0o600))
	for _, parent := range []string{plain, plain + "-missing"} {
		err := NewDir(parent).Check()
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), "--work-dir "+parent) {
			t.Errorf("%s: %v", parent, err)
		}
	}
}

func TestBlocksAreChecked(t *testing.T) {
	dir := NewDir(t.TempDir())
	defer func() { must(t, dir.Close()) }()
	file, buffer := newFile(t, dir), make([]byte, 16)
	first, err := file.Append([]byte("one "), nil, []byte("block"))
	must(t, err)
	second, err := file.Append([]byte("another"))
	must(t, err)
	must(t, file.Read(first, buffer))
	if got := string(buffer[:first.Len()]); got != "one block" || dir.Written() != 16 {
		t.Errorf("read %q after writing %d bytes", got, dir.Written())
	}

	must(t, os.WriteFile(file.storage.Name(), []byte("one clockanot"), 0o600))
	if err := file.Read(first, buffer); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a changed block gave %v", err)
	}
	if err := file.Read(second, buffer); err == nil || !strings.Contains(err.Error(), "--work-dir") {
		t.Errorf("a cut block gave %v", err)
	}
}

const parentVariable = "OUTOFCORE_TEST_PARENT"

func TestKilledRunIsSweptAndLiveRunIsNot(t *testing.T) {
	if parent := os.Getenv(parentVariable); parent != "" {
		dir := NewDir(parent)
		newFile(t, dir)
		fmt.Println("ready")
		_, _ = io.Copy(io.Discard, os.Stdin)
		must(t, dir.Close())
		return
	}
	parent := t.TempDir()
	run := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	run.Env = append(os.Environ(), parentVariable+"="+parent)
	_, err := run.StdinPipe()
	must(t, err)
	said, err := run.StdoutPipe()
	must(t, err)
	must(t, run.Start())
	_, err = bufio.NewReader(said).ReadString('\n')
	must(t, err)

	NewDir(parent)
	wantEntries(t, parent, 1)
	must(t, run.Process.Kill())
	_ = run.Wait() // says that it was killed
	wantEntries(t, parent, 1)
	NewDir(parent)
	wantEntries(t, parent, 0)
}

func TestSweepSparesWhatIsNotOurs(t *testing.T) {
	parent := t.TempDir()
	plant := func(name string, files ...string) string {
		path := filepath.Join(parent, name)
		must(t, os.Mkdir(path, 0o700))
		for _, file := range files {
			must(t, os.WriteFile(filepath.Join(path, file), nil, 0o600))
		}
		return path
	}
	plant(folderPrefix+"being-made", lockName)
	plant(folderPrefix+"notes", "todo.txt")
	other := plant("other", lockName, markName)
	spared := 3
	if os.Symlink(other, filepath.Join(parent, folderPrefix+"link")) == nil {
		spared++
	}
	// Only root can give a folder away; if that fails it is ours to sweep.
	if os.Chown(plant(folderPrefix+"foreign", lockName, markName), os.Geteuid()+1, -1) == nil {
		spared++
	}
	NewDir(parent)
	wantEntries(t, parent, spared)
	wantEntries(t, other, 2)
}

func TestRunsThatStartTogetherKeepTheirFolders(t *testing.T) {
	parent := t.TempDir()
	var runs sync.WaitGroup
	for range 4 {
		runs.Go(func() {
			for range 50 {
				dir := NewDir(parent)
				_, first := dir.Create()
				_, second := dir.Create()
				if err := errors.Join(first, second, dir.Close()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	runs.Wait()
	wantEntries(t, parent, 0)
}
