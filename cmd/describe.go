package cmd

import (
	"regexp"
	"slices"
	"strings"

	"github.com/volley/volley/cmd/internal/htmlreport"
	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/internal/options"
)

var (
	// secretName matches what a user's task might call a secret.
	secretName = regexp.MustCompile(`(?i)token|secret|passw|passphrase|credential|creds|auth|key|dsn`)
	plainWord  = regexp.MustCompile(`^[\w@%+=:,./*-]+$`)
)

// describe returns how the job was asked for, without secrets: a page gets passed around.
func (j *job) describe(call *invocation) htmlreport.Command {
	var command htmlreport.Command
	words, given := append(strings.Fields(call.flags.Name()), shellWord(call.operand)), map[string]bool{}
	for _, s := range call.settings {
		value, origin := shownValue(s.Name, s.Text+strings.Join(s.Items, ",")), s.Origin
		given[s.Name] = true
		switch {
		case s.Place != settings.CommandLine:
			origin = strings.TrimSuffix(origin, ": "+s.Name)
		case !options.IsSwitch(call.flags.Lookup(s.Name)):
			words, origin = append(words, "--"+s.Name, shellWord(value)), "command line"
		default:
			words, origin = append(words, strings.TrimSuffix("--"+s.Name+"="+value, "=true")), "command line"
		}
		command.Settings = append(command.Settings, htmlreport.Setting{Name: s.Name, Value: value, Origin: origin})
	}
	for _, name := range j.taskFlags {
		replaced := given[name] || slices.ContainsFunc(rivals, func(group []string) bool {
			return slices.Contains(group, name) && slices.ContainsFunc(group, func(rival string) bool { return given[rival] })
		})
		if value := call.flags.Lookup(name).DefValue; !replaced && !slices.Contains([]string{"", "0", "false"}, value) {
			command.Settings = append(command.Settings, htmlreport.Setting{Name: name, Value: shownValue(name, value), Origin: "default"})
		}
	}
	command.Line = strings.Join(words, " ")
	return command
}

func shownValue(flag, value string) string {
	if secretName.MatchString(flag) || slices.Contains(serverFlags(), flag) {
		return "***"
	}
	return value
}

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
