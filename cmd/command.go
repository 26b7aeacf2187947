package cmd

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/cmd/internal/settings"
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
	// namesakes are flags that no variable sets; see [namesakes].
	namesakes []string
	// uses, if set, reports whether the command itself has a use for a flag, so
	// that it is no matter if the task or the reader has none.
	uses func(flag string) bool
	run  func(context.Context, *invocation) error
	// A command with subcommands has no groups and no run of its own.
	subcommands []*command
}

// A flagGroup is flags that help shows under one title.
type flagGroup struct {
	title string
	bind  binder
}

// The titles of the groups that hold a command's own flags.
const (
	ownTitle     = "The job"
	writingTitle = "Writing"
)

// The titles of the groups that describe where a job runs, not what it computes.
const (
	runningTitle = "How it runs"
	clusterTitle = "On a cluster"
)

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
	// settings are those in force, and flags has the defaults of the rest.
	flags    *flag.FlagSet
	settings settings.Layer
}

// ignore says that these flags have no effect; see [options.Ignore].
func (call *invocation) ignore(reason string, flags ...string) {
	options.Ignore(call.Log, reason, flags...)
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

func (c *command) allGroups(g *general) []flagGroup {
	return append(slices.Clone(c.groups), flagGroup{"General", g.bind})
}

// reservedFlags are those that no task may have. The list never grows: a task's
// flag takes the place of any later one, so that its program keeps working.
var reservedFlags = strings.Fields(`batches bipartite checkpoint columns config creds decimal delimiter dry-run encoding format
	header link-delay log-format memory metrics mirror mode multigraph nkey no-header out partition password profile quiet raw-ids
	report reverse sample seed server sources sources-file spill tlsca tlscert tlskey token undirected unweighted user verbose
	vertices wait work-dir workers`)

// flagSet binds all of the command's flags. path is how the user calls it.
func (c *command) flagSet(path string, g *general) (*flag.FlagSet, error) {
	all := flag.NewFlagSet(path, flag.ContinueOnError)
	var err error
	for _, group := range c.allGroups(g) {
		group.bind.flags().VisitAll(func(f *flag.Flag) {
			if all.Lookup(f.Name) == nil {
				all.Var(f.Value, f.Name, f.Usage)
			} else if slices.Contains(reservedFlags, f.Name) {
				err = fmt.Errorf("%s: the task's flag --%s is one of Volley's own and needs another name", path, f.Name)
			}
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
	// Binding a flag again may reset it, so whatever does that comes first.
	strays, standing := call.root.strayVariables(flags), c.standingFlags()
	applied, operands, err := c.configure(flags, args)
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
	call.config, call.flags, call.settings = g.config, flags, applied
	call.Log = settings.WarnOfIgnored(call.Log, c.meantForThisRun(flags, applied, standing))
	for _, warning := range strays {
		call.Log.Warn(warning)
	}
	return c.run(ctx, call)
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
