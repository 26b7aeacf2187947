package configs

import (
	"errors"
	"flag"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/machine"
)

func parse(line string) (job Job, err error) {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	job.Flags(flags)
	job.Server.Flags(flags)
	err = flags.Parse(strings.Fields(line))
	return job, err
}

func TestFlagsFillTheJob(t *testing.T) {
	usable, err := machine.Memory()
	if err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]Job{
		"":                             {},
		"--memory 300MiB":              {Memory: 300 << 20},
		"--memory 1.5g":                {Memory: 3 << 29},
		"--memory 2GB":                 {Memory: 2e9},
		"--memory 268435456":           {Memory: 256 << 20},
		"--memory 50%":                 {Memory: usable / 2},
		"--batches fit":                {Batches: Batches{Fit: true}},
		"--batches 7":                  {Batches: Batches{Count: 7}},
		"--batches 300,200,12":         {Batches: Batches{Sizes: []int{300, 200, 12}}},
		"--batches 7 --batches auto":   {},
		"--mirror off":                 {Mirror: MirrorOff},
		"--mirror 8 --workers 1024":    {Mirror: 8, Workers: 1024},
		"--partition grid --wait 2s":   {Partition: Grid, Wait: 2 * time.Second},
		"--server nats://h --token t":  {Server: Server{URL: "nats://h", Token: "t"}},
		"--sources 007,7 --split auto": {Sources: []string{"007", "7"}, Split: AutoSplit},
	} {
		got, err := parse(line)
		if err = errors.Join(err, got.Validate()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", line, got, err)
		}
	}
}

func TestFlagsRefuseWhatWouldPassForADefault(t *testing.T) {
	for flagName, values := range map[string]string{
		"sample": "0 -1 1.5", "workers": "0 -2 1025", "mirror": "0 -1 on", "wait": "0s 30 -1s",
		"memory":  "0 0% 0GiB 101% -1GiB 512 lots 4XB 1.2.3G NaN 99999999TiB",
		"batches": "0 -1 3,0 3, fit,2 99999999999", "sources": ", a,", "partition": "Hash", "spill": "never",
	} {
		for value := range strings.FieldsSeq(values) {
			if job, err := parse("--" + flagName + "=" + value); err == nil {
				t.Errorf("--%s %s gave %+v", flagName, value, job)
			}
		}
	}
}

func TestValidateNamesTheFlag(t *testing.T) {
	for flagName, jobs := range map[string][]Job{
		"--sources":    {{Sources: []string{"a"}, Sample: 1}, {SourcesFile: "f", Sample: 1}, {Sources: []string{}}, {Sources: []string{""}}},
		"--sample":     {{Sample: -1}},
		"--workers":    {{Workers: -1}, {Workers: 1025}},
		"--memory":     {{Memory: -1}},
		"--mirror":     {{Mirror: -2}},
		"--wait":       {{Wait: -1}},
		"--link-rate":  {{LinkRate: -1}},
		"--link-delay": {{LinkDelay: -1}},
		"--partition":  {{Partition: "range"}},
		"--split":      {{Split: "rows"}},
		"--spill":      {{Spill: "never"}},
		"--mode":       {{Mode: "fast"}},
		"--batches":    {{Batches: Batches{Fit: true, Count: 2}}, {Batches: Batches{Count: -1}}, {Batches: Batches{Sizes: []int{2, 0}}}},
	} {
		for _, job := range jobs {
			if err := job.Validate(); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), flagName) {
				t.Errorf("%+v: got %v, want an input error naming %s", job, err, flagName)
			}
		}
	}
}

func TestHelpHoldsNoSecret(t *testing.T) {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	(&Server{URL: "nats://hunter2@h", Token: "hunter2", Password: "hunter2"}).Flags(flags)
	var help strings.Builder
	flags.SetOutput(&help)
	flags.PrintDefaults()
	if text := help.String(); strings.Contains(text, "hunter2") || !strings.Contains(text, "-token") {
		t.Error(text)
	}
}
