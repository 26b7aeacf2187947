// Package console is a command's side of its three standard streams: input and
// output that an interruption can break off, and log lines and a progress bar
// that share standard error without garbling each other.
package console

import (
	"context"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"

	"golang.org/x/term"
)

// A Console holds the standard streams of this process.
type Console struct {
	// Stdin and Stdout fail once the console's context ends, even if blocked.
	Stdin            io.Reader
	Stdout           io.Writer
	StdoutIsTerminal bool
	Log              *slog.Logger

	stderr           io.Writer
	stderrIsTerminal bool
	wantsBar         bool
	stdoutErr        atomic.Pointer[error]

	mu  sync.Mutex
	bar *Bar
}

// New returns the console of this process.
func New(ctx context.Context) *Console {
	c := &Console{
		Stdin:            os.Stdin,
		StdoutIsTerminal: term.IsTerminal(int(os.Stdout.Fd())),
		stderr:           os.Stderr,
		stderrIsTerminal: term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb",
	}
	var stdout io.Writer = os.Stdout
	if mayBlock(os.Stdin) {
		c.Stdin = &breakableReader{breakable{ctx: ctx}, os.Stdin}
	}
	if mayBlock(os.Stdout) {
		stdout = &breakableWriter{breakable{ctx: ctx}, os.Stdout}
	}
	c.Stdout = writerFunc(func(data []byte) (int, error) { return c.writeResults(stdout, data) })
	c.SetLogging(Logging{})
	return c
}

// Width returns how many characters fit on a line of standard output, or 0 if that is not known.
func (*Console) Width() int {
	width, _, err := term.GetSize(int(os.Stdout.Fd()))
	if err != nil {
		return 0
	}
	return width
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

func (c *Console) writeResults(stdout io.Writer, data []byte) (int, error) {
	if c.StdoutIsTerminal {
		c.EndProgress() // its next frame would erase the last line of the results
	}
	n, err := stdout.Write(data)
	if err != nil {
		c.stdoutErr.Store(&err)
	}
	return n, err
}

// ReaderLeft reports whether err says only that whoever read Stdout has gone,
// as head does. A broken pipe to anything else, such as a server, does not count.
func (c *Console) ReaderLeft(err error) bool {
	last := c.stdoutErr.Load()
	return last != nil && isClosedPipe(*last) && isClosedPipe(err)
}

// writeLine writes to standard error, above the bar if there is one.
func (c *Console) writeLine(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	shown := []byte(WithoutCredentials(string(line)))
	if c.bar != nil && c.bar.container != nil {
		// A bar that could not be drawn has shut down, and takes no more lines.
		if _, err := c.bar.container.Write(shown); err == nil {
			return len(line), nil
		}
	}
	if _, err := c.stderr.Write(shown); err != nil {
		return 0, err
	}
	return len(line), nil
}
