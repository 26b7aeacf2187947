package version

import (
	"runtime/debug"
	"testing"
)

func TestVersionIsThatOfTheVolleyModule(t *testing.T) {
	user := debug.Module{Path: "example.com/mine", Version: "v9.9.9"}
	for want, infos := range map[string][]debug.BuildInfo{
		"v1.2.3": {
			{Main: debug.Module{Path: module, Version: "v1.2.3"}},
			{Main: user, Deps: []*debug.Module{{Path: module, Version: "v1.2.3"}}},
		},
		"devel": {
			{Main: debug.Module{Path: module, Version: "(devel)"}},
			{Main: user, Deps: []*debug.Module{{Path: module, Version: "v1.2.3", Replace: &debug.Module{Path: "../volley"}}}},
			{Main: user},
		},
	} {
		for _, info := range infos {
			if got := fromBuild(&info); got != want {
				t.Errorf("got %q, want %q, from %s", got, want, &info)
			}
		}
	}
}
