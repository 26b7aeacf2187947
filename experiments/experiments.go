// Package experiments regenerates the tables and figures of the papers behind
// Volley, and races it against other libraries.
//
// An experiment is a YAML file of command lines. Each is run by this same
// program as a process of its own, and measured from its JSON report, so an
// experiment shows nothing that a user could not.
package experiments

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"runtime"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/machine"
)

// Settings adjust an experiment.
type Settings struct {
	// Out is the folder for NAME.md, NAME.csv and NAME.svg.
	Out string
	// Graph, if set, is a file to use in place of the generated power-law graphs.
	Graph string
	// Quick changes the defaults of Scale and Repeats to a tenth and to 1.
	Quick bool
	// Scale multiplies the graphs and the workers' memory. The default is 1 for
	// each 2 cores and 8 GiB that the machine has.
	Scale float64
	// Repeats is how often each setting runs. The default is 3.
	Repeats int
	// Price is the cost of one worker for an hour.
	Price float64
	// Tables, if set, is also given the Markdown.
	Tables io.Writer
	Log    *slog.Logger
}

// Run runs the named experiment, all of them for "all", or one described by a
// YAML file. The program that calls it must offer Volley's command line.
func Run(ctx context.Context, name string, settings Settings) error {
	if err := settings.complete(); err != nil {
		return err
	}
	names := []string{name}
	if name == "all" {
		names = Names()
	}
	for _, name := range names {
		d, err := describe(name)
		if err != nil {
			return err
		}
		if err := os.MkdirAll(settings.Out, 0o777); err != nil {
			return fault.Inputf("--out: %w", err)
		}
		if err := run(ctx, d, settings); err != nil {
			return fmt.Errorf("experiment %s: %w", d.name, err)
		}
	}
	return nil
}

func (s *Settings) complete() error {
	if !(s.Scale >= 0 && s.Scale <= 1e4) || !(s.Price >= 0) || math.IsInf(s.Price, 0) || s.Repeats < 0 {
		return fault.Inputf("--scale must be from 0 to 10000, and --price and --repeats cannot be negative")
	}
	if s.Graph != "" {
		if _, err := os.Stat(s.Graph); err != nil {
			return fault.Inputf("--graph: %w", err)
		}
	}
	memory, err := machine.Memory()
	if err != nil {
		return err
	}
	scale, repeats := min(float64(runtime.GOMAXPROCS(0))/2, float64(memory)/(8<<30)), 3
	if s.Quick {
		scale, repeats = min(scale, 1)/10, 1
	}
	s.Scale, s.Repeats = cmp.Or(s.Scale, scale), cmp.Or(s.Repeats, repeats)
	s.Out, s.Log = cmp.Or(s.Out, "."), cmp.Or(s.Log, slog.New(slog.DiscardHandler))
	if s.Tables == nil {
		s.Tables = io.Discard
	}
	return nil
}

func run(ctx context.Context, d *description, settings Settings) error {
	l, err := openLab(d, settings)
	if err != nil {
		return err
	}
	defer l.close()
	var sheets []sheet
	for _, p := range d.Panels {
		settings.Log.Info(fmt.Sprintf("%s: %s", d.name, p.Title))
		s, err := l.runPanel(ctx, p)
		if err != nil {
			return err
		}
		sheets = append(sheets, s)
	}
	if len(d.Races) > 0 {
		s, err := l.runRaces(ctx, d.Races)
		if err != nil {
			return err
		}
		sheets = append(sheets, s)
	}
	return publish(d, settings, sheets)
}
