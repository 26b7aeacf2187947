package cmd

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/cmd/internal/settings"
)

// releasedFlags returns the flags that each command had when it was first released.
func releasedFlags(t *testing.T) (byCommand map[string][]string, all []string) {
	text, err := os.ReadFile("testdata/released-flags.txt")
	if err != nil {
		t.Fatal(err)
	}
	byCommand = map[string][]string{}
	for line := range strings.Lines(string(text)) {
		name, flags, _ := strings.Cut(line, ":")
		byCommand["volley "+name] = strings.Fields(flags)
		all = append(all, strings.Fields(flags)...)
	}
	return byCommand, all
}

func TestReleasedCommandsKeepTheirFlagsAndTakeNoOthersVariables(t *testing.T) {
	released, all := releasedFlags(t)
	err := eachCommand(newRoot(nil), "volley", func(c *command, flags *flag.FlagSet) error {
		had, wasReleased := released[flags.Name()]
		delete(released, flags.Name())
		for _, name := range had {
			if flags.Lookup(name) == nil {
				t.Errorf("%s has lost --%s", flags.Name(), name)
			}
		}
		for _, name := range settings.Names(flags) {
			if wasReleased && !slices.Contains(had, name) && slices.Contains(all, name) && !slices.Contains(c.namesakes, name) {
				t.Errorf("%s would start to change %s; add the flag to namesakes", settings.Variable(name), flags.Name())
			}
		}
		return nil
	})
	if err != nil || len(released) > 0 {
		t.Errorf("%v; these commands are gone: %v", err, released)
	}
}
