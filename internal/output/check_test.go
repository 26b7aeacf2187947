//go:build unix

package output

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
)

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, errors.Join(
		os.MkdirAll("parts/day=1", 0o700), os.Mkdir("folder.csv", 0o700),
		os.WriteFile("graph.csv", nil, 0o600), os.WriteFile("part.csv", nil, 0o600), os.WriteFile("old.csv", nil, 0o600),
		os.Link("graph.csv", "hard.csv"), os.Symlink("graph.csv", "soft.csv"), os.Symlink("parts", "alias"),
		os.Symlink("../part.csv", "parts/linked.csv"), os.Symlink("parts/new.csv", "dangling.csv")))
	for path, want := range map[string]string{
		"": "", "new.csv": "", "old.csv": "", "NEW.TSV.GZ": "", "parts.jsonl.zst": "", "a.parquet": "", "a.npz": "", os.DevNull: "",
		"a.txt": "ending", "a": "ending", "a.gz": "ending", "a.parquet.gz": "ending", "a.npz.zst": "ending",
		"missing/a.csv": "folder", "folder.csv": "is a folder", "old.csv/a.csv": "cannot write",
		"graph.csv": "also an input", "./parts/../graph.csv": "also an input", "hard.csv": "also an input", "soft.csv": "also an input",
		"parts/a.csv": "input folder", "parts/day=1/a.csv": "input folder", "alias/a.csv": "input folder",
		"dangling.csv": "input folder", "part.csv": "input folder",
	} {
		err := Check(path, []string{"absent.txt", "", "-", "graph.csv", "parts"})
		if want == "" && err != nil {
			t.Errorf("%q: %v", path, err)
		} else if want != "" && !isRefusal(err, want) {
			t.Errorf("%q: got %v, want an input error about %q", path, err, want)
		}
	}
	if files, err := os.ReadDir("."); err != nil || len(files) != 9 {
		t.Errorf("checking left %v (%v)", files, err)
	}
}

func isRefusal(err error, cause string) bool {
	return errors.Is(err, fault.ErrInput) && strings.Contains(err.Error(), cause) && strings.Contains(err.Error(), "--out")
}

func TestOnlyMatricesGoToNPZ(t *testing.T) {
	for _, result := range []tasks.Result{scores, hops, paths} {
		check(t, CheckShape("a.npz", result))
	}
	for _, result := range []tasks.Result{totals, states, {}, {Columns: states.Columns}, {Columns: []tasks.Column{{Name: "x"}, {Name: "shape"}}}} {
		if err := CheckShape("a.npz", result); !isRefusal(err, ".parquet") {
			t.Errorf("%+v: %v", result, err)
		}
		check(t, CheckShape("a.parquet", result))
	}
}
