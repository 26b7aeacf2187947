package output

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
)

// A flakyWriter fails one write, counted from 1, and takes all others.
type flakyWriter struct{ writes, failing int }

func (w *flakyWriter) Write(data []byte) (int, error) {
	if w.writes++; w.writes == w.failing {
		return 0, syscall.ENOSPC
	}
	return len(data), nil
}

func TestEveryFailedWriteIsReported(t *testing.T) {
	s := randomSample(paths, numbered(500), 8000)
	openers := map[string]opener{"table": openTable}
	for _, ending := range endings {
		f, err := formatOf("result" + ending)
		check(t, err)
		openers[ending] = f.open
	}
	for name, open := range openers {
		for failing, reached := 1, true; reached; failing += effort.Stride() * (1 + failing/16) {
			target, writer := fileTarget(t, "", tight), &flakyWriter{failing: failing}
			target.Writer = writer
			e, err := open(target, s.Layout)
			check(t, err)
			sink := &sink{memory: target.Memory, encoder: e}
			_ = s.feed(3000, sink.Write) // Commit has to repeat the error
			err = sink.Commit()
			if reached = writer.writes >= failing; reached != errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("%s, failing write %d of %d: %v", name, failing, writer.writes, err)
			}
		}
	}
}

func TestFailedJobLeavesTheOldFile(t *testing.T) {
	s := randomSample(paths, numbered(500), 30000)
	for _, ending := range endings {
		target := fileTarget(t, ending, tight)
		check(t, os.WriteFile(target.Path, []byte("old"), 0o600))
		sink, err := Open(target, s.Layout)
		check(t, err)
		check(t, s.feed(3000, sink.Write))
		sink.Abort()
		if sink.Commit() == nil || sink.Write(s.Block) == nil {
			t.Errorf("%s: an aborted sink goes on", ending)
		}
		files, err := os.ReadDir(filepath.Dir(target.Path))
		if err != nil || len(files) != 1 || string(readFile(t, target.Path)) != "old" {
			t.Errorf("%s: the folder holds %v (%v)", ending, files, err)
		}
	}
}

func TestUnusableScratchFolderNamesTheFlag(t *testing.T) {
	for _, ending := range []string{".parquet", ".npz"} {
		target := fileTarget(t, ending, tight)
		target.Scratch = outofcore.NewDir(filepath.Join(t.TempDir(), "missing"))
		err := randomSample(paths, numbered(500), 40000).writeTo(target, 3000)
		if _, statErr := os.Stat(target.Path); err == nil || !strings.Contains(err.Error(), "--work-dir") || statErr == nil {
			t.Errorf("%s: %v", ending, err)
		}
	}
}

func TestNothingIsPrintedBeforeRowsOrCommit(t *testing.T) {
	s := randomSample(hops, numbered(5), 0)
	var text bytes.Buffer
	sink, err := Open(Target{Writer: &text}, s.Layout)
	check(t, err)
	check(t, sink.Write(s.Block))
	if sink.Abort(); text.Len() > 0 {
		t.Errorf("a failed job printed %q", text.String())
	}
	if got := s.text(t, Target{}); got != "source,target,hops\n" {
		t.Errorf("a job without rows printed %q", got)
	}
}

func TestClosedPipeStopsTheJobSoon(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("pipes fail with other errors")
	}
	reader, writer, err := os.Pipe()
	check(t, err)
	check(t, reader.Close())
	s := randomSample(hops, numbered(5), 1)
	sink, err := Open(Target{Writer: writer}, s.Layout)
	check(t, err)
	for i := 0; i <= mostLanes && err == nil; i++ {
		err = sink.Write(s.Block)
	}
	sink.Abort()
	if !errors.Is(err, syscall.EPIPE) {
		t.Errorf("got %v", err)
	}
	check(t, writer.Close())
}
