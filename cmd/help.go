package cmd

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/volley/volley/internal/options"
)

const (
	helpWidth  = 80
	helpIndent = 24
)

// everydayFlags are, of those that all commands on a graph share, the ones in the short help.
var everydayFlags = strings.Fields("sources sources-file sample undirected unweighted columns out memory workers")

// tuningFlags are, of the built-in jobs' own, the ones that the short help leaves out.
var tuningFlags = strings.Fields("barrier damping epsilon plan scheduler threads")

// showHelp prints a command's page. path is how the user calls it.
func (c *command) showHelp(call *invocation, path string, allFlags bool) error {
	lines := []string{capitalized(c.summary), "", "Usage:", "  " + path + " " + c.synopsis()}
	if c.example != "" {
		example := c.example
		if rest, ok := strings.CutPrefix(example, "volley "); ok {
			example = call.root.name + " " + rest
		}
		lines = append(lines, "", "Example:", "  "+example)
	}
	if len(c.aliases) > 0 {
		lines = append(lines, "", "Also called: "+strings.Join(c.aliases, ", "))
	}
	if c.run != nil {
		return call.printLines(append(lines, c.flagHelp(path, allFlags)...)...)
	}
	lines = append(lines, "", "Commands:")
	for _, sub := range c.subcommands {
		lines = append(lines, entry(sub.name, capitalized(sub.summary), 15)...)
	}
	lines = append(lines, "", fmt.Sprintf("`%s COMMAND --help` lists a command's flags.", path))
	if c == call.root {
		lines = append(lines, fmt.Sprintf("`%s --version` prints the version.", path))
	}
	return call.printLines(lines...)
}

func (c *command) synopsis() string {
	if c.run == nil {
		return "COMMAND ..."
	}
	return strings.TrimSpace(c.operand + " [flags]")
}

// isEveryday reports whether the short help shows a flag of a group.
func (c *command) isEveryday(group flagGroup, name string) bool {
	switch {
	case c.operand != "GRAPH":
		return true
	case group.title == ownTitle || group.title == writingTitle:
		return !slices.Contains(tuningFlags, name) || name == "damping" && group.bind.flags().Lookup("restart") == nil
	}
	return slices.Contains(everydayFlags, name)
}

func (c *command) flagHelp(path string, all bool) (lines []string) {
	hidden := 0
	for _, group := range c.allGroups(&general{}) {
		var entries []string
		group.bind.flags().VisitAll(func(f *flag.Flag) {
			if !all && !c.isEveryday(group, f.Name) {
				hidden++
				return
			}
			placeholder, usage := options.Describe(f)
			entries = append(entries, entry(strings.TrimSpace("--"+f.Name+" "+placeholder), usage, helpIndent)...)
		})
		if len(entries) > 0 {
			lines = slices.Concat(lines, []string{"", group.title + ":"}, entries)
		}
	}
	if hidden > 0 {
		lines = append(lines, "", fmt.Sprintf("`%s --help-all` lists %d more flags.", path, hidden))
	}
	return lines
}

// entry lays out a term with its text wrapped beside it or, if there is no
// room, below it.
func entry(term, text string, indent int) (lines []string) {
	line := "  " + term
	if len(line) > indent-2 {
		lines, line = append(lines, line), ""
	}
	line = fmt.Sprintf("%-*s", indent-1, line)
	for word := range strings.FieldsSeq(text) {
		if len(line) >= indent && len(line)+1+len(word) > helpWidth {
			lines, line = append(lines, line), strings.Repeat(" ", indent-1)
		}
		line += " " + word
	}
	return append(lines, line)
}

// capitalized evens out summaries, which come from many tasks.
func capitalized(summary string) string {
	letters := []rune(strings.TrimSuffix(summary, "."))
	if len(letters) > 0 {
		letters[0] = unicode.ToUpper(letters[0])
	}
	return string(letters)
}
