package settings

import (
	"flag"
	"fmt"
	"strings"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/options"
)

// ErrHelpAll is the [flag.ErrHelp] of --help-all.
var ErrHelpAll = fmt.Errorf("%w for every flag", flag.ErrHelp)

// FromArgs reads a command line in which flags and operands come in any order.
// Whatever follows "--" is an operand. It returns [flag.ErrHelp] for -h and --help.
func FromArgs(flags *flag.FlagSet, args []string) (layer Layer, operands []string, err error) {
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		if arg == "--" {
			return layer, append(operands, args...), nil
		}
		if arg == "-" || !strings.HasPrefix(arg, "-") {
			operands = append(operands, arg)
			continue
		}
		name, text, hasText := strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
		switch f := flags.Lookup(name); {
		case f == nil && (name == "h" || name == "help"):
			return nil, nil, flag.ErrHelp
		case f == nil && name == "help-all":
			return nil, nil, ErrHelpAll
		case f == nil:
			return nil, nil, fault.Inputf("%s", unknown(flags, "flag", "--", name))
		case hasText:
		case options.IsSwitch(f):
			text = "true"
		case len(args) == 0 || strings.HasPrefix(args[0], "--"):
			placeholder, _ := options.Describe(f)
			return nil, nil, fault.Inputf("--%s needs a value: --%[1]s %s", name, placeholder)
		default:
			text, args = args[0], args[1:]
		}
		layer = append(layer, Setting{Name: name, Text: text, Origin: "--" + name})
	}
	return layer, operands, nil
}
