package settings

import (
	"errors"
	"flag"
	"reflect"
	"strings"
	"testing"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

type values struct {
	Sources, Reports, Operands []string
	Sample, Top                int
	Columns, Mode, Token       string
	Quiet                      bool
}

func (s *values) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("job", flag.ContinueOnError)
	flags.Var(options.List(&s.Sources), "sources", "")
	flags.Var(options.Repeated(&s.Reports), "report", "")
	flags.Var(options.Count(&s.Sample, 100), "sample", "")
	flags.IntVar(&s.Top, "top", 0, "")
	flags.StringVar(&s.Columns, "columns", "", "")
	flags.Var(options.Choice(&s.Mode, "sync", "off"), "mode", "")
	flags.Var(options.Secret(&s.Token), "token", "")
	flags.BoolVar(&s.Quiet, "quiet", false, "")
	return flags
}

// given is the three layers as text; variables are NAME=VALUE words.
type given struct{ args, variables, file string }

func (g given) apply(t *testing.T) (s values, err error) {
	flags := s.flags()
	for _, name := range Names(flags) {
		t.Setenv(Variable(name), "")
	}
	t.Setenv("NATS_TOKEN", "")
	for entry := range strings.FieldsSeq(g.variables) {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
	args, operands, err := FromArgs(flags, strings.Fields(g.args))
	if err != nil {
		return s, err
	}
	file, err := fromYAML(flags, "job.yaml", []byte(g.file))
	if err != nil {
		return s, err
	}
	s.Operands = operands
	_, err = Apply(flags, [][]string{{"sources", "sample"}}, args, FromEnvironment(flags), file)
	return s, err
}

func TestSettingsArriveAsGiven(t *testing.T) {
	for name, c := range map[string]struct {
		given given
		want  values
	}{
		"around operands":   {given{args: "--top 3 g.txt --quiet - -mode=off"}, values{Top: 3, Quiet: true, Mode: "off", Operands: []string{"g.txt", "-"}}},
		"after two dashes":  {given{args: "-- --top"}, values{Operands: []string{"--top"}}},
		"negative value":    {given{args: "--sources -1,-2"}, values{Sources: []string{"-1", "-2"}}},
		"no octal":          {given{args: "--top 010 --sample 010"}, values{Top: 10, Sample: 10}},
		"last wins":         {given{args: "--top 1 --top 2"}, values{Top: 2}},
		"lists add up":      {given{args: `--sources a,"b,c" --sources d --report x,y`}, values{Sources: []string{"a", "b,c", "d"}, Reports: []string{"x,y"}}},
		"flag first":        {given{"--top 1 --quiet=false", "VOLLEY_TOP=2 VOLLEY_QUIET=1", "top: 3"}, values{Top: 1}},
		"variable second":   {given{"", "VOLLEY_TOP=2", "top: 3"}, values{Top: 2}},
		"empty variable":    {given{"", "VOLLEY_TOP=", "top: 3"}, values{Top: 3}},
		"nats variable":     {given{"", "NATS_TOKEN=n", "token: f"}, values{Token: "n"}},
		"ours before nats":  {given{"", "NATS_TOKEN=n VOLLEY_TOKEN=v", ""}, values{Token: "v"}},
		"list replaced":     {given{"--sources a", "", "sources: [b, c]"}, values{Sources: []string{"a"}}},
		"rival replaced":    {given{"--sample 4", "", "sources: [b, c]"}, values{Sample: 4}},
		"rivals as equals":  {given{args: "--sample 4 --sources a"}, values{Sample: 4, Sources: []string{"a"}}},
		"yaml as written":   {given{file: "sources: [007, 1e3, no, 'a,b']\nmode: off\nquiet: yes"}, values{Sources: []string{"007", "1e3", "no", "a,b"}, Mode: "off", Quiet: true}},
		"yaml list joined":  {given{file: "columns:\n  - 3\n  - 5"}, values{Columns: "3,5"}},
		"yaml from Notepad": {given{file: "\ufefftop: 3\r\n"}, values{Top: 3}},
		"yaml of comments":  {given{file: "---\n# nothing\n"}, values{}},
	} {
		if got, err := c.given.apply(t); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, c.want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, g := range map[string]given{
		"no flag --smaple; did you mean --sample?":       {args: "g.txt --smaple 3"},
		"no flag --zebra; see `job --help`":              {args: "--zebra"},
		"no flag --tokn;":                                {args: "--tokn=hunter2"},
		"--top needs a value":                            {args: "--top"},
		"--columns needs a value":                        {args: "--columns --quiet"},
		"--sources is empty":                             {args: "--sources="},
		"has an empty item":                              {args: "--sources a,,b"},
		`--top cannot be "1.5": want a whole number`:     {args: "--top 1.5"},
		`--sample cannot be "0": want a whole number`:    {args: "--sample 0"},
		`VOLLEY_MODE cannot be "x": want one of sync`:    {variables: "VOLLEY_MODE=x"},
		"job.yaml:2: job has no setting tpo":             {file: "quiet: true\ntpo: 2"},
		`job.yaml:1: quiet cannot be "2": want true`:     {file: "quiet: 2"},
		"job.yaml:2: top is given twice":                 {file: "top: 1\ntop: 2"},
		"job.yaml:1: sources is empty":                   {file: "sources: []"},
		"job.yaml:1: top is empty":                       {file: "top:"},
		"job.yaml:1: token takes a value or a list":      {file: "token: {hunter2: 1}"},
		"job.yaml: line 1: want lines such as":           {file: "token:hunter2"},
		"job.yaml: a value that starts with * needs":     {file: "token: *hunter2"},
		"job.yaml: want one YAML document, and this has": {file: "top: 1\n---\ntop: 2"},
		"job.yaml: line 2":                               {file: "top: 1\n\tquiet: true"},
	} {
		_, err := g.apply(t)
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%+v: got %v, want %q and no secret", g, err, want)
		}
	}
}

func FuzzYAML(f *testing.F) {
	f.Add("top: 3\nsources: &a [x, y]\nreport: *a\n")
	f.Add("? [a]\n: b\n")
	f.Fuzz(func(t *testing.T, text string) {
		flags := new(values).flags()
		layer, err := fromYAML(flags, "job.yaml", []byte(text))
		if err == nil {
			_, err = Apply(flags, nil, layer)
		}
		if err != nil && !errors.Is(err, fault.ErrInput) {
			t.Fatalf("not an input error: %v", err)
		}
	})
}
