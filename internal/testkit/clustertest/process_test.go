//go:build unix

package clustertest_test

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/volley/volley/internal/testkit/clustertest"
)

// A process is one volley command. It is killed when its test ends.
type process struct {
	t              testing.TB
	command        *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// start runs a command line in dir, which is its temporary folder too. As in a
// shell, the line may begin with variables.
func start(t testing.TB, dir string, line ...string) *process {
	t.Helper()
	program, err := os.Executable()
	must(t, err)
	words := strings.Fields(strings.Join(line, " "))
	variables := slices.IndexFunc(words, func(word string) bool { return !strings.Contains(word, "=") })
	p := &process{t: t, command: exec.Command(program, words[variables:]...), ended: make(chan struct{})}
	p.command.Dir, p.command.Stdout, p.command.Stderr = dir, &p.stdout, &p.stderr
	p.command.Env = append([]string{asCommand + "=1", "TMPDIR=" + dir}, words[:variables]...)
	must(t, p.command.Start())
	go func() {
		_ = p.command.Wait() // the exit code tells
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("volley %s\n%s", strings.Join(words[variables:], " "), &p.stderr)
		}
	})
	return p
}

func (p *process) signal(signal syscall.Signal) { _ = p.command.Process.Signal(signal) } // it may have ended

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// await waits, while the process runs, until a condition holds.
func (p *process) await(what string, holds func() bool) {
	p.t.Helper()
	clustertest.Eventually(p.t, what, func() bool {
		running := p.running()
		held := holds()
		if !held && !running {
			p.t.Fatalf("%s ended before %s", p.command.Args[1], what)
		}
		return held
	})
}

// says waits for a pattern in the log, and returns its last group.
func (p *process) says(pattern string) string {
	p.t.Helper()
	var match []string
	expression := regexp.MustCompile(pattern)
	p.await("it said "+pattern, func() bool {
		match = expression.FindStringSubmatch(p.stderr.String())
		return match != nil
	})
	return match[len(match)-1]
}

// metric returns a figure of a process that has --metrics.
func (p *process) metric(name string) float64 {
	p.t.Helper()
	return clustertest.Scrape(p.says(`metrics are at (\S+)\n`))[name]
}

// exits waits for the process to end with this code, and these words in its log.
func (p *process) exits(code int, words ...string) {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(2 * clustertest.Patience):
		p.signal(syscall.SIGQUIT) // so that its stacks are in the log
		<-p.ended
		p.t.Fatalf("%s hangs", p.command.Args[1])
	}
	if got := p.command.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("%s exited with %d, want %d", p.command.Args[1], got, code)
	}
	for _, word := range words {
		if !strings.Contains(p.stderr.String(), word) {
			p.t.Errorf("%s did not say %q", p.command.Args[1], word)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
