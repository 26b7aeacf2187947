package experiments

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/volley/volley/internal/raw"
)

//go:embed peers.py
var peerScript string

// The script's exit codes.
const (
	notInstalled = 3
	noSuchJob    = 4
)

// A peer is another library. One with no package is gonum, which is built in.
type peer struct{ name, debianPackages string }

var peers = []peer{
	{"gonum", ""},
	{"igraph", "python3-igraph python3-numpy"},
	{"graph-tool", "python3-graph-tool"},
	{"SciPy", "python3-scipy"},
	{"GraphBLAS", "libgraphblas-dev python3-numpy"},
}

// A lap is what one library did of a race.
type lap struct {
	Seconds float64
	Peak    int64
	// Answers holds, by a source's position, the values of its summary or the
	// vertex and score of each of its best rows.
	Answers map[int][]float64
	absent  string
}

const absentJob = "has no such job"

// run gives a peer about so long to answer what it can of a course.
func (p peer) run(ctx context.Context, c *course, budget time.Duration) (result lap, err error) {
	if p.debianPackages == "" {
		return runGonum(ctx, c, budget)
	}
	// Debian's packages install for its own Python, which need not come first on the path.
	python := "/usr/bin/python3"
	if _, err := os.Stat(python); err != nil {
		python = "python3"
	}
	command := exec.CommandContext(ctx, python, "-W", "ignore", "-c", peerScript,
		p.name, c.Job, c.folder, fmt.Sprint(budget.Seconds()), fmt.Sprint(runtime.GOMAXPROCS(0)))
	command.Dir, command.WaitDelay = c.folder, time.Second
	text, err := command.Output()
	exit, failed := errors.AsType[*exec.ExitError](err)
	switch {
	case errors.Is(err, exec.ErrNotFound), failed && exit.ExitCode() == notInstalled:
		return lap{absent: "skipped: apt-get install " + p.debianPackages}, nil
	case failed && exit.ExitCode() == noSuchJob:
		return lap{absent: absentJob}, nil
	case failed:
		return result, fmt.Errorf("%s: %w: %s", p.name, err, strings.TrimSpace(string(exit.Stderr)))
	case err != nil:
		return result, err
	}
	return result, json.Unmarshal(text, &result)
}

// writeArrays stores the course as the script reads it.
func (c *course) writeArrays() error {
	var weights []float64
	if c.edges.Whole != nil || c.edges.Real != nil {
		for arc := range c.edges.Targets {
			weights = append(weights, c.edges.Weight(uint32(arc)))
		}
	}
	for name, content := range map[string][]byte{
		"offsets": raw.Bytes(c.edges.Offsets), "targets": raw.Bytes(c.edges.Targets), "weights": raw.Bytes(weights), "sources": raw.Bytes(c.sources),
	} {
		if err := os.WriteFile(filepath.Join(c.folder, name), content, 0o600); err != nil {
			return err
		}
	}
	return nil
}
