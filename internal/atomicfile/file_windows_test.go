package atomicfile

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestAPathFromTheRootOfTheDriveLeavesTheWorkingFolder(t *testing.T) {
	folder, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	want := filepath.Join(folder, "rows.csv")
	rooted := strings.TrimPrefix(want, filepath.VolumeName(want))
	for _, path := range []string{rooted, filepath.ToSlash(rooted)} {
		if got, err := Resolve(path); err != nil || got != want {
			t.Errorf("%s leads to %s (%v), want %s", path, got, err, want)
		}
	}
}
