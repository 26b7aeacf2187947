package cmd

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/master"
)

var (
	codeBlock      = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	commentCommand = regexp.MustCompile(`(?m)^#\s+(volley .*)$`)
)

// TestCommandsInTheDocs runs, page by page, each line of an sh block that starts
// with volley. A block marked "output" must be what the line before it printed.
func TestCommandsInTheDocs(t *testing.T) {
	for _, page := range append(glob(t, "../docs/*.md"), glob(t, "../README.md")...) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			run, printed := scratchShell(t), ""
			for _, block := range codeBlock.FindAllStringSubmatch(readText(t, page), -1) {
				kind, text := block[1], block[2]
				if strings.HasSuffix(kind, " output") && text != printed {
					t.Errorf("the page shows\n%sbut the command printed\n%s", text, printed)
				}
				for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
					if kind == "sh" && strings.HasPrefix(line, "volley ") {
						printed = run(line)
					}
				}
			}
		})
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	prose := func(page string) string { return codeBlock.ReplaceAllString(readText(t, page), "") }
	for _, page := range append(glob(t, "../docs/*.md"), "../README.md") {
		for _, parts := range link.FindAllStringSubmatch(prose(page), -1) {
			target, anchor := filepath.Join(filepath.Dir(page), cmp.Or(parts[1], filepath.Base(page))), parts[2]
			isAnchor := func(title []string) bool {
				return anchor == strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-")
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(prose(target), -1), isAnchor) {
				t.Errorf("%s: %s has no heading #%s", page, target, anchor)
			}
		}
	}
}

// TestExampleSettings runs the command that each settings file shows in its comment.
func TestExampleSettings(t *testing.T) {
	for _, path := range glob(t, "../configs/*.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			command := commentCommand.FindStringSubmatch(readText(t, path))
			if command == nil || !strings.Contains(command[1], filepath.Base(path)) {
				t.Fatal("the file shows no command that uses it")
			}
			if printed := scratchShell(t)(command[1]); strings.Count(printed, "\n") < 2 {
				t.Errorf("no rows: %q", printed)
			}
		})
	}
}

// eachCommand visits the commands that run.
func eachCommand(c *command, path string, visit func(c *command, flags *flag.FlagSet) error) (err error) {
	for _, sub := range c.subcommands {
		err = errors.Join(err, eachCommand(sub, path+" "+sub.name, visit))
	}
	if c.run == nil {
		return err
	}
	flags, err := c.flagSet(path, &general{})
	return errors.Join(err, visit(c, flags))
}

func TestExamplesInTheHelpParse(t *testing.T) {
	err := eachCommand(newRoot(nil), "volley", func(c *command, flags *flag.FlagSet) error {
		line, _, _ := strings.Cut(c.example, " > ")
		args, ok := strings.CutPrefix(line, flags.Name())
		if !ok {
			t.Errorf("%s has the example %q", flags.Name(), c.example)
		}
		_, operands, err := c.configure(flags, shellWords(args))
		if err == nil {
			_, err = c.oneOperand(flags.Name(), operands)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

// shellWords splits a line at the spaces outside single quotes.
func shellWords(line string) []string {
	words := regexp.MustCompile(`'[^']*'|\S+`).FindAllString(line, -1)
	for i, word := range words {
		words[i] = strings.Trim(word, "'")
	}
	return words
}

func TestEveryFlagIsInTheDocs(t *testing.T) {
	var manual strings.Builder
	for _, page := range glob(t, "../docs/*.md") {
		manual.WriteString(readText(t, page))
	}
	documented := map[string]bool{}
	for _, name := range regexp.MustCompile(`--[a-z-]+`).FindAllString(manual.String(), -1) {
		documented[name] = true
	}
	err := eachCommand(newRoot(nil), "volley", func(_ *command, flags *flag.FlagSet) error {
		flags.VisitAll(func(f *flag.Flag) {
			if !documented["--"+f.Name] {
				t.Errorf("no page under docs/ names --%s of %s", f.Name, flags.Name())
				documented["--"+f.Name] = true
			}
		})
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

func TestEveryReportKeyIsInTheDocs(t *testing.T) {
	page := readText(t, "../docs/usage.md")
	var check func(reflect.Type)
	check = func(kind reflect.Type) {
		switch kind.Kind() {
		case reflect.Pointer, reflect.Slice:
			check(kind.Elem())
		case reflect.Struct:
			for field := range kind.Fields() {
				if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "-" && !strings.Contains(page, "`"+key+"`") {
					t.Errorf("docs/usage.md does not explain %q of %s", key, kind)
				}
				check(field.Type)
			}
		}
	}
	check(reflect.TypeFor[master.Report]())
}

// scratchShell returns a function that runs a line in a copy of examples/ and
// configs/, and returns what it printed.
func scratchShell(t *testing.T) func(line string) string {
	t.Parallel()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("the commands are written for bash")
	}
	folder := t.TempDir()
	for _, name := range []string{"examples", "configs"} {
		if err := os.CopyFS(filepath.Join(folder, name), os.DirFS(filepath.Join("..", name))); err != nil {
			t.Fatal(err)
		}
	}
	return func(line string) string {
		var stderr bytes.Buffer
		shell := exec.CommandContext(t.Context(), "bash", "-o", "pipefail", "-c", line)
		shell.Dir, shell.Stderr = folder, &stderr
		shell.Env = append(os.Environ(), "HOME="+folder)
		printed, err := shell.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%s", strings.TrimSpace(line), err, &stderr)
		}
		return string(printed)
	}
}

func glob(t *testing.T, pattern string) []string {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Errorf("no %s: %v", pattern, err)
	}
	return paths
}

func readText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}
