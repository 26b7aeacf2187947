//go:build unix

package cmd

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A running is a volley process with pipes to and from it, in a folder that
// holds a graph and an earlier result.
type running struct {
	*exec.Cmd
	stdin  io.WriteCloser
	stdout io.ReadCloser
	stderr bytes.Buffer
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startVolley(t *testing.T, line string) *running {
	t.Parallel()
	r := &running{Cmd: exec.CommandContext(t.Context(), "volley", strings.Fields(line)...)}
	r.Dir, r.Stderr = t.TempDir(), &r.stderr
	r.Env = append(os.Environ(), "TMPDIR="+r.Dir)
	must(t, exec.Command("volley", "generate", "grid", "--out", filepath.Join(r.Dir, "grid.txt")).Run())
	must(t, os.WriteFile(filepath.Join(r.Dir, "kept.csv"), []byte("earlier"), 0o666))
	var err error
	r.stdin, err = r.StdinPipe()
	must(t, err)
	r.stdout, err = r.StdoutPipe()
	must(t, err)
	must(t, r.Start())
	return r
}

func (r *running) awaitRows(t *testing.T) {
	_, err := r.stdout.Read(make([]byte, 1))
	must(t, err)
}

// ends checks that the process ends by itself, not by running out of time to
// clean up, and leaves its folder as it was.
func (r *running) ends(t *testing.T, code int, stderr string) {
	start := time.Now()
	if got := exitCode(r.Wait()); got != code || r.stderr.String() != stderr || time.Since(start) >= cleanUpTime {
		t.Errorf("exit %d after %s with %q; want %d with %q", got, time.Since(start), &r.stderr, code, stderr)
	}
	left, err := os.ReadDir(r.Dir)
	must(t, err)
	kept, err := os.ReadFile(filepath.Join(r.Dir, "kept.csv"))
	must(t, err)
	if len(left) != 2 || string(kept) != "earlier" {
		t.Errorf("left %v, and %.20q in kept.csv", left, kept)
	}
}

const (
	interrupted = "error: interrupted\n"
	manyRows    = "sssp grid.txt --undirected --spill always --quiet"
)

func TestInterruptWhileWaitingForInput(t *testing.T) {
	r := startVolley(t, "sssp - --out kept.csv --report run.json --spill always --quiet")
	// More than a pipe holds, so the process is reading once this returns.
	_, err := r.stdin.Write(bytes.Repeat([]byte("1 2\n"), 1<<18))
	must(t, err)
	must(t, r.Process.Signal(os.Interrupt))
	r.ends(t, exitInterrupted, interrupted)
}

func TestTerminateWhileOutputIsFull(t *testing.T) {
	r := startVolley(t, manyRows)
	r.awaitRows(t)
	must(t, r.Process.Signal(syscall.SIGTERM))
	r.ends(t, exitInterrupted, interrupted)
}

func TestInterruptWhileComputing(t *testing.T) {
	r := startVolley(t, "ppr grid.txt --undirected --walks 1000000 --partition hash --workers 2 --spill always --out kept.csv --quiet")
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if scratch, _ := filepath.Glob(filepath.Join(r.Dir, "volley-*")); len(scratch) > 0 {
			break
		}
		if time.Now().After(deadline) {
			t.Fatal("no scratch folder appeared")
		}
	}
	time.Sleep(200 * time.Millisecond) // any moment must do; this one is most likely within a batch
	must(t, r.Process.Signal(os.Interrupt))
	r.ends(t, exitInterrupted, interrupted)
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	for _, line := range []string{manyRows, "generate grid --rows 3000"} {
		t.Run(line, func(t *testing.T) {
			r := startVolley(t, line)
			r.awaitRows(t)
			must(t, r.stdout.Close())
			r.ends(t, exitOK, "")
		})
	}
}
