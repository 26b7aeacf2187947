// Package cmd is the volley command line: flags in, a job out.
//
// It is a library so that a program with tasks of its own gets every command,
// worker included, by calling [Main].
package cmd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	_ "github.com/volley/volley/cmd/internal/addressspace" // for ulimit -v
	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

const (
	exitOK          = 0
	exitFailure     = 1
	exitInput       = 2
	exitMemory      = 3
	exitInterrupted = 130
)

const (
	// cleanUpTime is how long an interrupted command gets to clean up. It runs
	// out only on a call that nothing can cancel, such as opening a FIFO.
	cleanUpTime = 5 * time.Second
	// A signal within echoTime of the first is the same one again: tools such as
	// timeout signal both the process and its group.
	echoTime = 250 * time.Millisecond
)

// Main runs the command line in os.Args, and exits. Each extra task becomes a
// command beside the built-in ones, or in place of one with the same name.
func Main(extra ...tasks.Task) {
	ctx := untilSignal()
	terminal := console.New(ctx)
	err := contain(func() error { return newApp(terminal, extra).RunContext(ctx, os.Args) })
	if err != nil && ctx.Err() != nil {
		err = errInterrupted
	}
	os.Exit(conclude(terminal, err))
}

var errInterrupted = errors.New("interrupted")

// untilSignal returns a context that a signal ends. A second signal, or the end
// of the time to clean up, ends the process.
func untilSignal() context.Context {
	// A closed pipe must come back as an error, so that scratch files are removed.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		first := time.Now()
		time.AfterFunc(cleanUpTime, func() { os.Exit(exitInterrupted) })
		for range signals {
			if time.Since(first) > echoTime {
				os.Exit(exitInterrupted)
			}
		}
	}()
	return ctx
}

// contain turns a panic into an error.
func contain(run func() error) (err error) {
	defer func() {
		cause := recover()
		switch {
		case cause == nil:
		case os.Getenv("GOTRACEBACK") == "all":
			err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
		default:
			err = fmt.Errorf("internal error: %v (this is a bug; GOTRACEBACK=all shows where)", cause)
		}
	}()
	return run()
}

// conclude tells the user of err, and returns the exit code.
func conclude(terminal *console.Console, err error) int {
	terminal.EndProgress()
	if err == nil || terminal.ReaderLeft(err) {
		return exitOK
	}
	terminal.Log.Error(err.Error())
	return exitCodeOf(err)
}

func exitCodeOf(err error) int {
	switch {
	case errors.Is(err, errInterrupted):
		return exitInterrupted
	case errors.Is(err, master.ErrMemory):
		return exitMemory
	case errors.Is(err, master.ErrInput):
		return exitInput
	}
	return exitFailure
}
