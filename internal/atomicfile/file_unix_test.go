//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPermissions(t *testing.T) {
	defer unix.Umask(unix.Umask(0o027))
	path := filepath.Join(t.TempDir(), "result")
	for _, want := range []fs.FileMode{0o640, 0o664} { // new, then replaced
		check(t, start(t, path, "new").Commit())
		info, err := os.Stat(path)
		check(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("the mode is %v, want %v", info.Mode(), want)
		}
		check(t, os.Chmod(path, 0o664))
	}
}

func TestReadOnlyFileIsRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write any file")
	}
	path := existing(t)
	check(t, os.Chmod(path, 0o400))
	if err := Check(path); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v", err)
	}
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, errors.Join(os.MkdirAll("real/deep", 0o700), os.Symlink("real/deep", "short"),
		os.Symlink("../result", "real/deep/link"), os.Symlink("loop", "loop")))
	for _, content := range []string{"made", "replaced"} {
		check(t, start(t, "short/link", content).Commit())
		expect(t, "real/result", content, 2)
	}
	if Check("loop") == nil {
		t.Error("a loop of links passes")
	}
}

func TestPipeIsWrittenDirectly(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	check(t, unix.Mkfifo(path, 0o600))
	check(t, Check(path)) // would block if it opened the pipe
	received := make(chan []byte)
	go func() {
		data, _ := os.ReadFile(path)
		received <- data
	}()
	check(t, start(t, path, "new").Commit())
	if data := <-received; string(data) != "new" || !IsStream(path) {
		t.Errorf("received %q", data)
	}
}

func TestRedirectedDescriptorIsNotReplaced(t *testing.T) {
	path := existing(t)
	redirected, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	check(t, err)
	check(t, start(t, fmt.Sprint("/dev/fd/", redirected.Fd()), " new").Commit())
	check(t, redirected.Close())
	expect(t, path, "old new", 1)
}
