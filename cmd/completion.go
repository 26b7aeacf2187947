package cmd

import (
	"context"
	"embed"
	"flag"
	"regexp"
	"slices"
	"strings"

	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// completeCommand is the hidden command that the scripts call. It comes first
// on the line, so whatever the user has typed is only ever text to it.
const completeCommand = "__complete"

//go:embed completions
var completionScripts embed.FS

func completionCommand() *command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	return &command{
		name:    "completion",
		summary: "Print the script that completes commands and flags in bash, zsh, fish or powershell",
		example: "volley completion bash > ~/.local/share/bash-completion/completions/volley",
		operand: "SHELL",
		choices: shells,
		run: func(_ context.Context, call *invocation) error {
			script, err := completionScripts.ReadFile("completions/volley." + call.operand)
			if err != nil {
				return fault.Inputf("there is no completion for %q: want one of %s", call.operand, strings.Join(shells, ", "))
			}
			name := regexp.MustCompile(`[^\w.-]`).ReplaceAllString(call.root.name, "_")
			return call.printLines(strings.ReplaceAll(strings.TrimSpace(string(script)), "PROGRAM", name))
		},
	}
}

// complete returns the words that may follow those typed so far. The shell
// narrows them to the word under the cursor, and offers files if none is left.
func (c *command) complete(typed []string) []string {
	if c.run == nil {
		if len(typed) == 0 {
			return append(c.subcommandNames(), "--help")
		}
		if typed[0] == "help" {
			return c.complete(typed[1:])
		}
		if sub := c.find(typed[0]); sub != nil {
			return sub.complete(typed[1:])
		}
		return nil
	}
	flags, err := c.flagSet(c.name, &general{})
	if err != nil {
		return nil
	}
	if len(typed) > 0 {
		name, isFlag := strings.CutPrefix(typed[len(typed)-1], "--")
		if f := flags.Lookup(name); isFlag && f != nil && !options.IsSwitch(f) {
			return choicesOf(f)
		}
	}
	words := slices.Clone(c.choices)
	for _, name := range append(settings.Names(flags), "help") {
		words = append(words, "--"+name)
	}
	return words
}

// choicesOf returns the literal words of a placeholder such as auto|off|DEGREE.
func choicesOf(f *flag.Flag) []string {
	placeholder, _ := options.Describe(f)
	if !strings.Contains(placeholder, "|") {
		return nil
	}
	return slices.DeleteFunc(strings.Split(placeholder, "|"), func(word string) bool { return word != strings.ToLower(word) })
}
