package experiments

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volley/volley/master"
)

const (
	// A run that takes longer than this at scale 1 has overloaded, as in the paper.
	runLimit = 2 * time.Minute
	// The exit code of a job that cannot fit.
	outOfMemory = 3
)

// A lab runs the commands of one experiment.
type lab struct {
	Settings
	inputs map[string]input
	// replaced is the kind of input whose place the user's graph takes.
	replaced string
	program  string
	folder   string
	cluster  *cluster
}

func openLab(d *description, settings Settings) (l *lab, err error) {
	l = &lab{Settings: settings, inputs: d.Inputs, replaced: "power-law"}
	if l.program, err = os.Executable(); err != nil {
		return nil, err
	}
	l.folder, err = os.MkdirTemp("", "volley-experiment-")
	return l, err
}

func (l *lab) close() {
	l.cluster.stop()
	if err := os.RemoveAll(l.folder); err != nil {
		l.Log.Warn(err.Error())
	}
}

// volley prepares a run of this program that the user's variables cannot redirect.
func (l *lab) volley(ctx context.Context, words ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, l.program, slices.Concat(words, []string{"--quiet", "--work-dir", l.folder})...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "VOLLEY_") || strings.HasPrefix(variable, "NATS_")
	})
	return command
}

// runPanel goes through all settings before it repeats any, so that a machine
// whose speed drifts favours none.
func (l *lab) runPanel(ctx context.Context, p panel) (sheet, error) {
	s := sheet{title: p.Title, xLabel: p.X.Label, timeline: p.Timeline}
	s.measures, _ = findMeasures(p.Measures) // checked when the description was read
	for range l.Repeats {
		for _, series := range p.Series {
			for _, x := range p.X.Values {
				words, err := l.expand(p.Run+" "+series.Run, x)
				if err != nil {
					return s, err
				}
				report, err := l.runJob(ctx, words, p.WorkerMiB)
				if err != nil {
					return s, err
				}
				s.samples = append(s.samples, newSample(series.Name, x, report, s.measures, l.Price))
			}
		}
	}
	if p.Estimate != nil {
		s.addEstimate(p.Estimate.Name, p.Estimate.Arcs)
	}
	return s, nil
}

func (l *lab) expand(line, x string) ([]string, error) {
	line = strings.ReplaceAll(line, "{x}", x)
	words := strings.Fields(line)
	for i, word := range words {
		name := strings.Trim(word, "{}")
		if _, known := l.inputs[name]; known && name != word {
			var err error
			if words[i], err = l.file(name); err != nil {
				return nil, err
			}
		}
	}
	return words, nil
}

// runJob returns no report, and no error, for a job that overloads.
func (l *lab) runJob(ctx context.Context, words []string, workerMiB float64) (*master.Report, error) {
	line, reportFile := strings.Join(words, " "), filepath.Join(l.folder, "report.json")
	words = append(words, "--report", reportFile)
	if workerMiB > 0 {
		at := slices.Index(words, "--workers")
		workers, err := strconv.Atoi(words[at+1])
		if at < 0 || err != nil {
			return nil, fmt.Errorf("volley %s: worker-mib needs --workers N", line)
		}
		if err := l.useCluster(ctx, workers, idleWorker+int64(workerMiB*l.Scale*(1<<20))); err != nil {
			return nil, err
		}
		words = append(words, "--server", l.cluster.broker.URL())
	}
	limited, stop := context.WithTimeout(ctx, time.Duration(max(l.Scale, 1)*float64(runLimit)))
	defer stop()
	command := l.volley(limited, words...)
	if workerMiB > 0 {
		command.Env = append(command.Env, l.cluster.credentials())
	}
	var complaint strings.Builder
	command.Stderr = &complaint
	err := command.Run()
	exit, _ := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case exit != nil && (exit.ExitCode() == outOfMemory || limited.Err() != nil):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("volley %s: %w: %s", line, err, strings.TrimSpace(complaint.String()))
	}
	text, err := os.ReadFile(reportFile)
	if err != nil {
		return nil, err
	}
	report := &master.Report{}
	return report, json.Unmarshal(text, report)
}
