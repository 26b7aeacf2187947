// Package version says which build of Volley this is.
package version

import (
	"runtime/debug"
	"strings"
	"sync"
)

const module = "github.com/volley/volley"

// release is set by scripts/release, with -ldflags -X.
var release string

// String returns the version of the Volley module in this program: a release's
// tag, Go's pseudo-version for any other commit, or "devel" if the build
// recorded none.
func String() string {
	if release != "" {
		return release
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return unknown
	}
	return fromBuild(info)
}

// Build returns what a master and its workers must have in common. That is the
// version if it names one state of the source. To "devel", and to a commit with
// local changes, it adds a fingerprint of the program.
func Build() string { return build() }

var build = sync.OnceValue(func() string { return identify(String(), ownFingerprint) })

func identify(version string, fingerprint func() string) string {
	if version != unknown && !strings.HasSuffix(version, "dirty") {
		return version
	}
	return strings.TrimSuffix(version+"."+fingerprint(), ".")
}

const unknown = "devel"

// fromBuild looks among the dependencies too, because in a user's program the
// main module's version is theirs and not ours.
func fromBuild(info *debug.BuildInfo) string {
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if m.Path != module {
			continue
		}
		if m.Replace != nil {
			m = m.Replace
		}
		if m.Version != "" && m.Version != "(devel)" {
			return m.Version
		}
	}
	return unknown
}
