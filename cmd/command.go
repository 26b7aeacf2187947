package cmd

import (
	"context"
	"flag"
	"fmt"
	"slices"

	"github.com/volley/volley/internal/console"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// A command is one subcommand. Adding it to [tools] gives it help, completion,
// variables, --config, logging, interruption and exit codes.
type command struct {
	name    string
	aliases []string
	// summary is one line of help, and example a whole command.
	summary, example string
	// operand names the one argument that the command needs, if it needs one,
	// and choices are the words that completion offers for it.
	operand string
	choices []string
	groups  []flagGroup
	run     func(context.Context, *invocation) error
	// A command with subcommands has no groups and no run of its own.
	subcommands []*command
}

// A flagGroup is flags that help shows under one title.
type flagGroup struct {
	title string
	bind  binder
}

// A binder adds flags to a set. It may be called more than once.
type binder func(*flag.FlagSet)

// only binds the named flags of bind.
func only(bind binder, names ...string) binder {
	return filtered(bind, func(name string) bool { return slices.Contains(names, name) })
}

// except binds all but the named flags of bind.
func except(bind binder, names ...string) binder {
	return filtered(bind, func(name string) bool { return !slices.Contains(names, name) })
}

func filtered(bind binder, keep func(name string) bool) binder {
	return func(flags *flag.FlagSet) {
		bind.flags().VisitAll(func(f *flag.Flag) {
			if keep(f.Name) {
				flags.Var(f.Value, f.Name, f.Usage)
			}
		})
	}
}

// flags returns a set of this binder's flags alone.
func (bind binder) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	bind(flags)
	return flags
}

// An invocation is what a running command works with. Its flags are already set.
type invocation struct {
	// Console has Log, Stdin, Stdout and the progress bar.
	*console.Console
	operand string
	// root is the whole program, as a command with subcommands.
	root *command
	// config is the path of the settings file, if there is one.
	config string
}

// general holds the flags that every command has.
type general struct {
	config  string
	logging console.Logging
}

func (g *general) bind(flags *flag.FlagSet) {
	flags.StringVar(&g.config, "config", "", "read settings from a YAML `FILE`; flags and VOLLEY_* variables beat it")
	flags.BoolVar(&g.logging.Quiet, "quiet", false, "show no progress, only warnings and errors")
	flags.BoolVar(&g.logging.Verbose, "verbose", false, "log in more detail")
	flags.Var(options.Choice(&g.logging.Format, console.Text, console.JSON), "log-format", "lines for people or for programs (default text)")
}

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

func (c *command) allGroups(g *general) []flagGroup {
	return append(slices.Clone(c.groups), flagGroup{"General", g.bind})
}

// flagSet binds all of the command's flags. path is how the user calls it.
func (c *command) flagSet(path string, g *general) (*flag.FlagSet, error) {
	all := flag.NewFlagSet(path, flag.ContinueOnError)
	var err error
	for _, group := range c.allGroups(g) {
		group.bind.flags().VisitAll(func(f *flag.Flag) {
			if all.Lookup(f.Name) != nil {
				err = fmt.Errorf("%s: the task's flag --%s is one of Volley's own and needs another name", path, f.Name)
				return
			}
			all.Var(f.Value, f.Name, f.Usage)
		})
	}
	return all, err
}

// execute sets the command's flags and runs it, or returns [flag.ErrHelp].
func (c *command) execute(ctx context.Context, call *invocation, path string, args []string) error {
	var g general
	flags, err := c.flagSet(path, &g)
	if err != nil {
		return err
	}
	operands, err := configure(flags, args)
	call.SetLogging(g.logging)
	if err != nil {
		return err
	}
	if g.logging.Quiet && g.logging.Verbose {
		return fault.Inputf("give only one of --quiet and --verbose")
	}
	if call.operand, err = c.oneOperand(path, operands); err != nil {
		return err
	}
	call.config = g.config
	call.warnOfStrayVariables(flags)
	return c.run(ctx, call)
}

// configure sets flags from the command line, the environment and --config.
func configure(flags *flag.FlagSet, args []string) (operands []string, err error) {
	given, operands, err := options.FromArgs(flags, args)
	if err != nil {
		return nil, err
	}
	variables := options.FromEnvironment(flags)
	var file options.Layer
	if path := slices.Concat(variables, given).Last("config"); path != "" {
		if file, err = options.FromFile(flags, path); err != nil {
			return nil, err
		}
		if file.Last("config") != "" {
			return nil, fault.Inputf("%s: a settings file cannot name another with config", path)
		}
	}
	return operands, options.Apply(flags, rivals, given, variables, file)
}

func (c *command) oneOperand(path string, operands []string) (string, error) {
	switch {
	case c.operand == "" && len(operands) == 0:
		return "", nil
	case c.operand == "":
		return "", fault.Inputf("%s takes only flags; see `%[1]s --help`", path)
	case len(operands) == 0 || operands[0] == "":
		return "", fault.Inputf("%s needs %s, as in: %s", path, c.operand, c.example)
	case len(operands) > 1:
		return "", fault.Inputf("%s takes one %s, but %d were given (lists take commas, not spaces, and a switch is turned off with =false)",
			path, c.operand, len(operands))
	}
	return operands[0], nil
}

// warnOfStrayVariables points out a misspelt variable. One that belongs to
// another command is no mistake, since all commands share an environment.
func (call *invocation) warnOfStrayVariables(flags *flag.FlagSet) {
	for _, name := range options.VariablesSet() {
		near, ok := options.Nearest(name, options.Names(flags))
		if ok && near != name && !call.root.hasFlag(name) {
			call.Log.Warn(options.Variable(name) + " is no setting; did you mean " + options.Variable(near) + "?")
		}
	}
}

func (c *command) hasFlag(name string) bool {
	return slices.ContainsFunc(c.groups, func(g flagGroup) bool { return g.bind.flags().Lookup(name) != nil }) ||
		slices.ContainsFunc(c.subcommands, func(sub *command) bool { return sub.hasFlag(name) })
}
