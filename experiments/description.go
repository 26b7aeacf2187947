package experiments

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
)

// A description is an experiment's YAML file.
type description struct {
	name string

	About  string
	Source string // the paper's table or figure
	Inputs map[string]input
	Panels []panel
	Races  []race
}

// A panel is one table and one chart: every series at every value of X.
type panel struct {
	Title string
	// Run is a command line. {x} stands for the value of X, {name} for the file of
	// that input, and a number in braces for that number times the scale.
	Run string
	X   struct {
		Label  string
		Values []string
	}
	// Series add their own words to Run.
	Series []struct{ Name, Run string }
	// WorkerMiB, if positive, makes each of the command's --workers a process
	// with this much memory beyond what an idle one needs.
	WorkerMiB float64 `yaml:"worker-mib"`
	// CoreMbit, if positive, is the --link-rate of a worker that has a core to
	// itself. Workers that share cores compute less, and share this as well.
	CoreMbit float64 `yaml:"core-mbit"`
	// Measures are the table's columns. The chart shows the first.
	Measures []string
	// Timeline charts each series' work over time instead.
	Timeline bool
	// Estimate adds a row that scales the last one to a larger graph.
	Estimate *struct {
		Name string
		Arcs float64
	}
}

// Names lists the built-in experiments.
func Names() []string {
	files, _ := fs.Glob(configs.Experiments, "experiments/*.yaml") // the pattern is well formed
	for i, file := range files {
		files[i] = nameOf(file)
	}
	return files
}

// About says in a line what an experiment shows.
func About(name string) (string, error) {
	d, err := describe(name)
	if err != nil {
		return "", err
	}
	return d.About, nil
}

func nameOf(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

func describe(name string) (*description, error) {
	text, err := configs.Experiments.ReadFile("experiments/" + name + ".yaml")
	if ending := filepath.Ext(name); ending == ".yaml" || ending == ".yml" {
		text, err = os.ReadFile(name)
	} else if err != nil {
		err = errors.New("there is no such experiment; `volley experiment list` names them")
	}
	d := &description{name: nameOf(name)}
	if err == nil {
		decoder := yaml.NewDecoder(bytes.NewReader(text))
		decoder.KnownFields(true)
		err = decoder.Decode(d)
	}
	if err == nil {
		err = d.validate()
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", name, err)
	}
	return d, nil
}

func (d *description) validate() error {
	if len(d.Panels)+len(d.Races) == 0 {
		return errors.New("there are no panels")
	}
	for _, r := range d.Races {
		if raceCommands[r.Job] == "" || r.Sources < 1 || r.Targets < 0 || (r.Job == "table") != (r.Targets > 0) {
			return errors.New("race \"" + r.Title + "\" needs sources, and a job that is distances, khop, ppr, closeness, betweenness, or table with targets")
		}
	}
	for _, p := range d.Panels {
		if len(p.X.Values) == 0 || len(p.Series) == 0 || len(p.Measures) == 0 {
			return errors.New("panel \"" + p.Title + "\" needs x values, series and measures")
		}
		if _, err := findMeasures(p.Measures); err != nil {
			return err
		}
	}
	return nil
}
