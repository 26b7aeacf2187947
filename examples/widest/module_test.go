package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

const goMod = `module example.com/widest

go 1.26.0

require github.com/volley/volley v0.0.0

replace github.com/volley/volley => %q
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// build compiles main.go as a user would: alone, in a module of its own.
func build(t *testing.T) (binary string) {
	dir, root := t.TempDir(), must(filepath.Abs("../.."))
	// The requirements are copied so that the build needs no network.
	_, requirements, _ := strings.Cut(string(must(os.ReadFile("../../go.mod"))), "require (")
	for name, text := range map[string]string{
		"main.go": string(must(os.ReadFile("main.go"))),
		"go.mod":  fmt.Sprintf(goMod, root) + "require (" + requirements,
		"go.sum":  string(must(os.ReadFile("../../go.sum"))),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	binary = filepath.Join(dir, "widest.exe")
	command := exec.CommandContext(t.Context(), "go", "build", "-o", binary)
	command.Dir, command.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off", "GOFLAGS=")
	if printed, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, printed)
	}
	return binary
}

func TestAModuleOfOneFileHasTheWholeCommandLine(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program")
	}
	binary := build(t)
	broker := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true}))
	broker.Start()
	defer broker.Shutdown()
	for range 2 {
		ctx, stop := context.WithCancel(t.Context())
		worker := exec.CommandContext(ctx, binary, "worker", "--server", broker.ClientURL(), "--memory", "256MiB")
		if err := worker.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			stop()
			_ = worker.Wait() // reports the kill
		})
	}
	const roads = "a b 5\nb c 4\na c 2\nc d 9\nd e 1\n"
	const want = "source,target,width\na,b,5\na,c,4\na,d,4\nc,d,9\n"
	for _, flags := range []string{"", "--partition hash --workers 2 --mode async --server " + broker.ClientURL()} {
		var log strings.Builder
		job := exec.CommandContext(t.Context(), binary, strings.Fields("widest - --sources a,c --above 1 "+flags)...)
		job.Stdin, job.Stderr = strings.NewReader(roads), &log
		if got, err := job.Output(); err != nil || string(got) != want {
			t.Errorf("with %q: %v\n%s%s", flags, err, &log, got)
		}
	}
}

func TestTheGuideShowsThisShortProgram(t *testing.T) {
	program := string(must(os.ReadFile("main.go")))
	if lines := strings.Count(program, "\n"); lines >= 60 {
		t.Errorf("main.go has %d lines", lines)
	}
	if !strings.Contains(string(must(os.ReadFile("../../docs/programs.md"))), program) {
		t.Error("docs/programs.md does not show main.go as it is")
	}
}
