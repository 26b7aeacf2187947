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
	"slices"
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

// A peer is another library, with the command that installs it. One with none
// is gonum, which is built in. It runs the jobs listed.
type peer struct {
	name, install string
	jobs          []string
}

var peers = []peer{
	{"gonum", "", []string{"distances", "khop", "closeness"}},
	{"igraph", "pip install igraph numpy", []string{"distances", "khop", "ppr", "closeness", "betweenness"}},
	{"NetworKit", "pip install networkit", []string{"closeness", "betweenness"}},
	{"rustworkx", "pip install rustworkx", []string{"closeness", "betweenness"}},
	{"graph-tool", "apt-get install python3-graph-tool", []string{"distances", "khop", "ppr"}},
	{"SciPy", "pip install scipy", []string{"distances", "khop", "ppr"}},
	{"GraphBLAS", "apt-get install libgraphblas-dev python3-numpy", []string{"distances", "khop"}},
	{"RoutingKit", "pip install routingkit-cch scipy", []string{"table"}},
}

// Debian's packages install for its own Python, which need not come first on the path.
var pythons = []string{"python3", "/usr/bin/python3"}

// A lap is what one library did of a race.
type lap struct {
	// Seconds is for the sources of Answers, and Preparation for any number.
	Seconds, Preparation float64
	Peak                 int64
	// Answers holds, by a source's position, the values of its summary or the
	// vertex and score of each of its best rows.
	Answers map[int][]float64
	// Sums holds the betweenness of every vertex, over the sources of Answers.
	Sums   []float64
	absent string
}

const absentJob = "does not run this job"

// run gives a peer about so long to answer what it can of a course.
func (p peer) run(ctx context.Context, c *course, budget time.Duration) (lap, error) {
	switch {
	case !slices.Contains(p.jobs, c.Job):
		return lap{absent: absentJob}, nil
	case p.install == "":
		return runGonum(ctx, c, budget)
	}
	for _, python := range pythons {
		if result, err := p.runScript(ctx, python, c, budget); !errors.Is(err, errNotInstalled) {
			return result, err
		}
	}
	return lap{absent: "skipped: " + p.install}, nil
}

var errNotInstalled = errors.New("the peer is not installed")

func (p peer) runScript(ctx context.Context, python string, c *course, budget time.Duration) (result lap, err error) {
	// A peer that does all sources in one call cannot keep to the budget.
	limited, stop := context.WithTimeout(ctx, runLimit)
	defer stop()
	command := exec.CommandContext(limited, python, "-W", "ignore", "-c", peerScript,
		p.name, c.Job, c.folder, fmt.Sprint(budget.Seconds()), fmt.Sprint(runtime.GOMAXPROCS(0)))
	command.Dir, command.WaitDelay = c.folder, time.Second
	text, err := command.Output()
	exit, failed := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return result, context.Cause(ctx)
	case limited.Err() != nil:
		return lap{absent: "took over " + runLimit.String()}, nil
	case errors.Is(err, exec.ErrNotFound), errors.Is(err, os.ErrNotExist), failed && exit.ExitCode() == notInstalled:
		return result, errNotInstalled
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
		"destinations": raw.Bytes(c.targets),
	} {
		if err := os.WriteFile(filepath.Join(c.folder, name), content, 0o600); err != nil {
			return err
		}
	}
	return nil
}
