// Package options holds what packages with flags share: kinds of value, and the
// way to say that a flag has no effect.
package options

import (
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Func returns a value that parse sets, and that help shows as defaultText.
func Func(defaultText string, parse func(string) error) flag.Value {
	return &funcValue{defaultText, parse}
}

type funcValue struct {
	defaultText string
	parse       func(string) error
}

func (f *funcValue) String() string        { return f.defaultText }
func (f *funcValue) Set(text string) error { return f.parse(text) }

// Count returns a value for a whole number from 1 to most.
func Count(target *int, most int) flag.Value {
	return Func(strconv.Itoa(*target), func(text string) error {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 || n > most {
			return fmt.Errorf("want a whole number from 1 to %d", most)
		}
		*target = n
		return nil
	})
}

// Duration returns a value for a time above zero.
func Duration(target *time.Duration) flag.Value {
	return Func(target.String(), func(text string) error {
		d, err := time.ParseDuration(text)
		if err != nil || d <= 0 {
			return errors.New("want a time above zero with its unit, such as 500ms, 30s or 2m")
		}
		*target = d
		return nil
	})
}

// Secret returns a value for text that help must not show.
func Secret(target *string) flag.Value {
	return Func("", func(text string) error {
		*target = text
		return nil
	})
}

// Choice returns a value for one of a few words.
func Choice[T ~string](target *T, choices ...T) flag.Value {
	c := &choice{}
	for _, word := range choices {
		c.words = append(c.words, string(word))
	}
	c.Value = Func(string(*target), func(text string) error {
		if !slices.Contains(c.words, text) {
			return fmt.Errorf("want one of %s", strings.Join(c.words, ", "))
		}
		*target = T(text)
		return nil
	})
	return c
}

type choice struct {
	flag.Value
	words []string
}

// Repeated returns a value that takes one more item each time it is given.
func Repeated(target *[]string) flag.Value { return &list{target: target} }

// List is like [Repeated], and also splits what it is given at commas. An item
// that holds a comma is quoted as in CSV.
func List(target *[]string) flag.Value { return &list{target: target, commas: true} }

// A Lister is a value from [Repeated] or [List].
type Lister interface {
	// Add takes items as they are, commas included.
	Add(items ...string) error
}

type list struct {
	target *[]string
	commas bool
}

func (l *list) String() string { return "" }

func (l *list) Set(text string) error {
	if !l.commas {
		return l.Add(text)
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.LazyQuotes, reader.TrimLeadingSpace, reader.FieldsPerRecord = true, true, -1
	lines, err := reader.ReadAll()
	if err != nil || len(lines) == 0 {
		return errors.New("want a list with commas")
	}
	return l.Add(slices.Concat(lines...)...)
}

func (l *list) Add(items ...string) error {
	if slices.Contains(items, "") {
		return errors.New("the list has an empty item")
	}
	*l.target = append(*l.target, items...)
	return nil
}

// IsSwitch reports whether a flag is given without a value.
func IsSwitch(f *flag.Flag) bool {
	value, ok := f.Value.(interface{ IsBoolFlag() bool })
	return ok && value.IsBoolFlag()
}

// Describe returns what stands for a flag's value in help, such as "FILE" or
// "auto|off", and the flag's line of help.
func Describe(f *flag.Flag) (placeholder, usage string) {
	placeholder, usage = flag.UnquoteUsage(f)
	if c, ok := f.Value.(*choice); ok {
		placeholder = strings.Join(c.words, "|")
	} else if !strings.Contains(f.Usage, "`") {
		placeholder = strings.ToUpper(placeholder)
	}
	if strings.Contains(placeholder, "|") {
		// Help shows the choices beside the flag already.
		usage = strings.NewReplacer(placeholder+": ", "", ": "+placeholder, "", ", "+placeholder, "").Replace(usage)
	}
	hasDefault := !slices.Contains([]string{"", "0", "0s", "false"}, f.DefValue)
	if hasDefault && !strings.Contains(usage, "(default") {
		usage += " (default " + f.DefValue + ")"
	}
	return placeholder, usage
}
