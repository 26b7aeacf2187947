package version

import (
	"bytes"
	"io"
	"os"
	"runtime/debug"
	"strings"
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

func TestOnlyAVersionThatNamesNoSourceGetsAFingerprint(t *testing.T) {
	for version, want := range map[string]string{
		"v1.2.3":                 "v1.2.3",
		"v0.0.0-2026-8e5e":       "v0.0.0-2026-8e5e",
		"v0.0.0-2026-8e5e+dirty": "v0.0.0-2026-8e5e+dirty.f00d",
		"devel":                  "devel.f00d",
	} {
		if got := identify(version, func() string { return "f00d" }); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestDifferentProgramsHaveDifferentFingerprints(t *testing.T) {
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	program, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	whole := bytes.NewReader(program)
	own := fingerprint(whole)
	if read, _ := whole.Seek(0, io.SeekCurrent); read > headSize || Build() != "devel."+own {
		t.Fatalf("read %d bytes for %s, and the build is %s", read, own, Build())
	}
	buildID(program)[buildIDLength-1] ^= 1
	if fingerprint(bytes.NewReader(program)) == own {
		t.Error("another build ID has the same fingerprint")
	}
	noID := strings.Repeat("x", 2*headSize)
	if fingerprint(strings.NewReader(noID+"a")) == fingerprint(strings.NewReader(noID+"b")) {
		t.Error("programs without a build ID have the same fingerprint")
	}
}
