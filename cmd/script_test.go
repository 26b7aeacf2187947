package cmd

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/volley/volley/tasks"
)

// TestMain puts two programs on the PATH: volley, and mine, as a user would write it.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"volley": func() { Main() },
		"mine": func() {
			shortest := builtinTask("sssp")
			Main(renamed{shortest, "far"}, renamed{shortest, "khop"},
				panicking{renamed{shortest, "broken"}}, clashing{renamed{shortest, "clash"}, "workers"}, clashing{renamed{shortest, "later"}, "vertex-count"})
		},
	})
}

func builtinTask(name string) tasks.Task {
	for _, task := range builtinTasks() {
		if task.Describe().Name == name {
			return task
		}
	}
	panic("no task " + name)
}

type renamed struct {
	tasks.Task
	name string
}

func (r renamed) Describe() tasks.Info {
	return tasks.Info{Name: r.name, Summary: "a task of my own", Example: "volley " + r.name + " g.txt"}
}

type panicking struct{ tasks.Task }

func (panicking) Validate() error { panic("a slip of mine") }

type clashing struct {
	tasks.Task
	flag string
}

func (c clashing) Flags(flags *flag.FlagSet) { flags.String(c.flag, "", "") }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			return os.WriteFile(filepath.Join(env.WorkDir, "roads.txt"), []byte("a b 1\nb c 2\na c 5\nc d 1\n"), 0o666)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits runs `exits CODE PROGRAM ARGS...`.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	if got := exitCode(ts.Exec(args[1], args[2:]...)); strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit code %d, not %s", got, args[0])
	}
}

func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}
