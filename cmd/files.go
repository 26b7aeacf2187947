package cmd

import (
	"os"
	"path/filepath"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/output"
)

// A fileGuard keeps a command from writing over its inputs, or twice to one file.
type fileGuard struct {
	inputs []string
	claims []claim
}

type claim struct{ flag, path string }

// guardFiles guards the operand, the settings file, and these paths, of which
// any may be empty.
func (call *invocation) guardFiles(inputs ...string) *fileGuard {
	return &fileGuard{inputs: append([]string{call.operand, call.config}, inputs...)}
}

// claim checks that a flag's file, unless path is empty, can safely be written.
func (g *fileGuard) claim(flag, path string) error {
	if path == "" {
		return nil
	}
	for _, other := range g.claims {
		if sameDestination(path, other.path) {
			return fault.Inputf("%s %s and %s %s are the same file", other.flag, other.path, flag, path)
		}
	}
	g.claims = append(g.claims, claim{flag, path})
	return output.CheckPlace(flag, path, g.inputs)
}

// sameDestination compares two paths whose files may not exist yet.
func sameDestination(a, b string) bool {
	a, errA := atomicfile.Resolve(a)
	b, errB := atomicfile.Resolve(b)
	return errA == nil && errB == nil && filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// namesStdout reports whether a value of --out means standard output.
func namesStdout(path string) bool { return path == "" || path == "-" || path == "/dev/stdout" }
