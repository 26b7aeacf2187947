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
				t, err := l.newTrial(p, series.Run, x)
				if err != nil {
					return s, err
				}
				report, err := l.runTrial(ctx, t)
				if err != nil {
					return s, err
				}
				s.samples = append(s.samples, newSample(series.Name, x, outcome{report, l.Price, t.linkRate}, s.measures))
			}
		}
	}
	if p.Estimate != nil {
		s.addEstimate(p.Estimate.Name, p.Estimate.Arcs)
	}
	return s, nil
}

// runTrial returns no report, and no error, for a job that overloads.
func (l *lab) runTrial(ctx context.Context, t trial) (*master.Report, error) {
	reportFile := filepath.Join(l.folder, "report.json")
	words := slices.Concat(t.words, []string{"--report", reportFile})
	if t.workerMemory > 0 {
		if err := l.useCluster(ctx, t.workers, t.workerMemory); err != nil {
			return nil, err
		}
		words = append(words, "--server", l.cluster.broker.URL())
	}
	limited, stop := context.WithTimeout(ctx, time.Duration(max(l.Scale, 1)*float64(runLimit)))
	defer stop()
	command := l.volley(limited, words...)
	if t.workerMemory > 0 {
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
		return nil, fmt.Errorf("volley %s: %w: %s", strings.Join(t.words, " "), err, strings.TrimSpace(complaint.String()))
	}
	text, err := os.ReadFile(reportFile)
	if err != nil {
		return nil, err
	}
	report := &master.Report{}
	return report, json.Unmarshal(text, report)
}
