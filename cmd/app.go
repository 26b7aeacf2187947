package cmd

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/tasks"
)

// newApp lets urfave/cli pick the command. Flags are left to package settings,
// because cli silently takes those after the graph's path for operands, ignores
// misspelt keys in a settings file, and may run a command while completing it.
func newApp(terminal *console.Console, extra []tasks.Task) *cli.App {
	root := newRoot(extra)
	call := &invocation{Console: terminal, root: root}
	top := root.adapt(call, root.name)
	return &cli.App{
		Name:            root.name,
		HideHelp:        true,
		SkipFlagParsing: true,
		Action:          top.Action,
		ExitErrHandler:  func(*cli.Context, error) {}, // Main chooses the exit code
		Commands: append(top.Subcommands, &cli.Command{
			Name: completeCommand, HideHelp: true, SkipFlagParsing: true,
			Action: func(c *cli.Context) error { return call.printLines(root.complete(c.Args().Slice())...) },
		}, &cli.Command{
			Name: serveCommand, HideHelp: true, SkipFlagParsing: true,
			Action: func(c *cli.Context) error { return serve(c.Context) },
		}),
	}
}

// newRoot returns the program as a command. Extra tasks take precedence, so that
// a user's program keeps working when Volley gains a command of the same name.
func newRoot(extra []tasks.Task) *command {
	root := &command{
		name:    strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"),
		summary: "Many-source graph jobs under a memory cap, on one machine or a cluster",
		example: "volley ppr edges.csv --sources alice,bob --top 10",
	}
	var known []tasks.Task
	for i, task := range slices.Concat(extra, builtinTasks()) {
		if _, c := newJob(task, i >= len(extra), configs.Job{Seed: 1}); root.add(c) {
			known = append(known, task)
		}
	}
	for _, tool := range tools(known) {
		tool.namesakes = namesakes[tool.name]
		root.add(tool)
	}
	return root
}

// add adds a subcommand unless its name is taken, and drops its aliases that are.
func (c *command) add(sub *command) (added bool) {
	if c.find(sub.name) != nil {
		return false
	}
	sub.aliases = slices.DeleteFunc(slices.Clone(sub.aliases), func(alias string) bool { return c.find(alias) != nil })
	c.subcommands = append(c.subcommands, sub)
	return true
}

// adapt returns c in urfave/cli's terms. path is how the user calls it.
func (c *command) adapt(call *invocation, path string) *cli.Command {
	adapted := &cli.Command{Name: c.name, Aliases: c.aliases, HideHelp: true, SkipFlagParsing: true}
	for _, sub := range c.subcommands {
		adapted.Subcommands = append(adapted.Subcommands, sub.adapt(call, path+" "+sub.name))
	}
	adapted.Action = func(context *cli.Context) error {
		args := context.Args().Slice()
		if c.run == nil {
			return c.withoutSubcommand(call, path, args)
		}
		err := c.execute(context.Context, call, path, args)
		if errors.Is(err, flag.ErrHelp) {
			return c.showHelp(call, path, errors.Is(err, settings.ErrHelpAll))
		}
		return err
	}
	return adapted
}

// withoutSubcommand answers a line that names none of c's subcommands.
func (c *command) withoutSubcommand(call *invocation, path string, args []string) error {
	switch {
	case len(args) == 0 && c != call.root:
		return fault.Inputf("%s needs one of: %s", path, strings.Join(c.subcommandNames(), ", "))
	case len(args) == 0 || args[0] == "-h" || args[0] == "-help" || args[0] == "--help" || args[0] == "--help-all":
		return c.showHelp(call, path, false)
	case args[0] == "--version" || args[0] == "-version" || args[0] == "version":
		return call.printLines("volley " + version.String())
	case args[0] != "help":
		return c.noSuchSubcommand(path, args[0])
	}
	for _, name := range args[1:] {
		sub := c.find(name)
		if sub == nil && c.run == nil {
			return c.noSuchSubcommand(path, name)
		}
		if sub != nil {
			c, path = sub, path+" "+sub.name
		}
	}
	return c.showHelp(call, path, slices.Contains(args, "--help-all"))
}

func (call *invocation) printLines(lines ...string) error {
	for _, line := range lines {
		if _, err := fmt.Fprintln(call.Stdout, line); err != nil {
			return err
		}
	}
	return nil
}

// find returns the subcommand with this name or alias, or nil.
func (c *command) find(name string) *command {
	for _, sub := range c.subcommands {
		if sub.name == name || slices.Contains(sub.aliases, name) {
			return sub
		}
	}
	return nil
}

func (c *command) subcommandNames() (names []string) {
	for _, sub := range c.subcommands {
		names = append(names, sub.name)
	}
	return names
}

func (c *command) noSuchSubcommand(path, name string) error {
	if strings.HasPrefix(name, "-") {
		return fault.Inputf("%s wants a command before any flag; see `%[1]s --help`", path)
	}
	if near, ok := settings.Nearest(name, c.subcommandNames()); ok {
		return fault.Inputf("%s has no command %q; did you mean %s?", path, name, near)
	}
	return fault.Inputf("%s has no command %q; it has %s", path, name, strings.Join(c.subcommandNames(), ", "))
}
