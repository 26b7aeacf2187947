// Package settings fills a [flag.FlagSet] from the command line, the environment
// and a YAML file.
//
// Each of the three is first read into a [Layer] of plain text. [Apply] then
// gives every flag the text of the highest layer that has it, so that a list
// on the command line replaces the file's list and does not add to it.
package settings

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// A Layer holds the settings from one place, in the order given.
type Layer []Setting

// A Setting is the text given for one flag.
type Setting struct {
	Name, Text string
	// Items is set, in place of Text, by a list in a file.
	Items []string
	// Origin names the setting in messages, as in "--top" or "job.yaml:3: top".
	Origin string
	Place  Place
}

// A Place is where a setting was made.
type Place uint8

// The places.
const (
	CommandLine Place = iota
	Environment
	File
)

// Last returns the text last given for a flag, or "".
func (l Layer) Last(name string) string {
	for _, s := range slices.Backward(l) {
		if s.Name == name {
			return s.Text
		}
	}
	return ""
}

// Apply sets flags from layers, of which the first is the highest. Each list
// in rivals names flags that make the same choice: a layer with one of them
// hides all of them in the layers below. It returns the settings in force.
func Apply(flags *flag.FlagSet, rivals [][]string, layers ...Layer) (applied Layer, err error) {
	hidden := map[string]bool{}
	for _, layer := range layers {
		layer = slices.DeleteFunc(slices.Clone(layer), func(s Setting) bool { return hidden[s.Name] })
		for _, s := range layer {
			if err := s.assign(flags); err != nil {
				return nil, err
			}
			applied = append(applied, s)
			hidden[s.Name] = true
			for _, group := range rivals {
				if slices.Contains(group, s.Name) {
					for _, name := range group {
						hidden[name] = true
					}
				}
			}
		}
	}
	return applied, nil
}

func (s Setting) assign(flags *flag.FlagSet) error {
	f := flags.Lookup(s.Name)
	if l, ok := f.Value.(options.Lister); ok && len(s.Items) > 0 {
		if err := l.Add(s.Items...); err != nil {
			return fault.Inputf("%s: %w", s.Origin, err)
		}
		return nil
	}
	text := s.Text + strings.Join(s.Items, ",")
	if text == "" {
		// Most often this is an unset shell variable, and the default would be a surprise.
		return fault.Inputf("%s is empty: give it a value or leave it out", s.Origin)
	}
	spelled, want := respell(f, text)
	if err := flags.Set(s.Name, spelled); err != nil {
		if want != "" && err.Error() == "parse error" {
			err = errors.New("want " + want)
		}
		return fault.Inputf("%s cannot be %q: %w", s.Origin, text, err)
	}
	return nil
}

var leadingZeros = regexp.MustCompile(`^0+(\d+)$`)

// respell suits text to package flag's own values, which read 010 as eight,
// do not know YAML's yes and no, and say only "parse error". It also returns
// what such a value wants.
func respell(f *flag.Flag, text string) (spelled, want string) {
	getter, ok := f.Value.(flag.Getter)
	if !ok {
		return text, ""
	}
	switch getter.Get().(type) {
	case bool:
		switch strings.ToLower(text) {
		case "yes", "on":
			text = "true"
		case "no", "off":
			text = "false"
		}
		return text, "true or false"
	case int, int64:
		return leadingZeros.ReplaceAllString(text, "$1"), "a whole number"
	case uint, uint64:
		return leadingZeros.ReplaceAllString(text, "$1"), "a whole number, 0 or more"
	case float64:
		return text, "a number"
	case time.Duration:
		return text, "a time with its unit, such as 30s"
	}
	return text, ""
}

// Names lists the flags of a set in alphabetical order.
func Names(flags *flag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(f *flag.Flag) { names = append(names, f.Name) })
	return names
}

// unknown says that a set has no such flag, and suggests one.
func unknown(flags *flag.FlagSet, kind, prefix, name string) string {
	message := fmt.Sprintf("%s has no %s %s%s", flags.Name(), kind, prefix, name)
	if near, ok := Nearest(name, Names(flags)); ok {
		return fmt.Sprintf("%s; did you mean %s%s?", message, prefix, near)
	}
	return fmt.Sprintf("%s; see `%s --help`", message, flags.Name())
}
