package cmd

import (
	"flag"
	"slices"

	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// rivals are flags that make the same choice, so that --sample on the command
// line replaces the sources of a settings file rather than clashing with them.
var rivals = [][]string{
	{"sources", "sources-file", "sample", "seed-sets"},
	{"restart", "damping"},
	{"header", "no-header"},
	{"quiet", "verbose"},
	{"token", "creds", "nkey", "user"},
	{"token", "creds", "nkey", "password"},
}

// configure sets flags from the command line, the environment and --config.
func (c *command) configure(flags *flag.FlagSet, args []string) (applied settings.Layer, operands []string, err error) {
	given, operands, err := settings.FromArgs(flags, args)
	if err != nil {
		return nil, nil, err
	}
	variables := slices.DeleteFunc(settings.FromEnvironment(flags), func(s settings.Setting) bool { return slices.Contains(c.namesakes, s.Name) })
	applied, err = applySettings(flags, given, variables)
	return applied, operands, err
}

// applySettings sets flags from these layers, and from any settings file that they name.
func applySettings(flags *flag.FlagSet, given, variables settings.Layer) (_ settings.Layer, err error) {
	var file settings.Layer
	if path := slices.Concat(variables, given).Last("config"); path != "" {
		if file, err = readConfig(flags, path); err != nil {
			return nil, err
		}
	}
	return settings.Apply(flags, rivals, given, variables, file)
}

func readConfig(flags *flag.FlagSet, path string) (settings.Layer, error) {
	file, err := settings.FromFile(flags, path)
	if err != nil {
		return nil, err
	}
	if file.Last("config") != "" {
		return nil, fault.Inputf("%s: a settings file cannot name another with config", path)
	}
	return file, nil
}

// standingFlags lists the flags that describe the machine or the cluster.
func (c *command) standingFlags() (names []string) {
	for _, group := range c.groups {
		if group.title == runningTitle || group.title == clusterTitle {
			names = append(names, settings.Names(group.bind.flags())...)
		}
	}
	return names
}

// meantForThisRun returns the settings that deserve a warning if they have no
// effect. Variables serve every command, and a file's standing settings every
// job. A switch that is off asks for nothing.
func (c *command) meantForThisRun(flags *flag.FlagSet, applied settings.Layer, standing []string) settings.Layer {
	return slices.DeleteFunc(slices.Clone(applied), func(s settings.Setting) bool {
		f := flags.Lookup(s.Name)
		return s.Place == settings.Environment || s.Place == settings.File && slices.Contains(standing, s.Name) ||
			options.IsSwitch(f) && f.Value.String() == "false" || c.uses != nil && c.uses(s.Name)
	})
}

// strayVariables returns a warning for each misspelt variable. One that belongs
// to another of c's commands is no mistake, since they share an environment.
func (c *command) strayVariables(flags *flag.FlagSet) (warnings []string) {
	for _, name := range settings.VariablesSet() {
		near, ok := settings.Nearest(name, settings.Names(flags))
		if ok && near != name && !c.hasFlag(name) {
			warnings = append(warnings, settings.Variable(name)+" is no setting; did you mean "+settings.Variable(near)+"?")
		}
	}
	return warnings
}

func (c *command) hasFlag(name string) bool {
	return slices.ContainsFunc(c.groups, func(g flagGroup) bool { return g.bind.flags().Lookup(name) != nil }) ||
		slices.ContainsFunc(c.subcommands, func(sub *command) bool { return sub.hasFlag(name) })
}
