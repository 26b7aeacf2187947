//go:build linux && !race

package cmd

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func writeLines(t *testing.T, path string, count int, line func(i int) string) {
	var text bytes.Buffer
	for i := range count {
		text.WriteString(line(i) + "\n")
	}
	must(t, os.WriteFile(path, text.Bytes(), 0o666))
}

var statedNeed = regexp.MustCompile(`needs at least (\d+) MiB`)

// underCap runs a command, and returns the MiB that it asks for, or 0 if it fits.
func underCap(t *testing.T, dir, line string, mebibytes int) (asked int) {
	t.Helper()
	report := filepath.Join(t.TempDir(), "report.json")
	isJob := !strings.HasPrefix(line, "info")
	if line += fmt.Sprintf(" --memory %dM", mebibytes); isJob {
		line += " --report " + report
	}
	command := exec.CommandContext(t.Context(), "volley", strings.Fields(line)...)
	var said bytes.Buffer
	command.Dir, command.Stderr = dir, &said
	if err := command.Run(); err != nil {
		found := statedNeed.FindStringSubmatch(said.String())
		if command.ProcessState.ExitCode() != exitMemory || found == nil {
			t.Fatalf("%s: %v: %s", line, err, &said)
		}
		asked, _ = strconv.Atoi(found[1])
	} else if isJob {
		var got struct {
			Peak int `json:"peak_memory"`
		}
		text, err := os.ReadFile(report)
		must(t, err)
		if must(t, json.Unmarshal(text, &got)); got.Peak > mebibytes<<20 {
			t.Errorf("%s: a peak of %d MiB", line, got.Peak>>20)
		}
	}
	return asked
}

func TestTheStatedNeedWorksAtOnceAndHalfOfItDoesNot(t *testing.T) {
	dir := t.TempDir()
	const leaves = 700_000
	writeLines(t, filepath.Join(dir, "tiny.txt"), 3, func(i int) string { return fmt.Sprint(i, i+1) })
	writeLines(t, filepath.Join(dir, "star.txt"), leaves, func(i int) string { return fmt.Sprint(0, i+1) })
	writeLines(t, filepath.Join(dir, "names.txt"), 200_000, func(i int) string { return fmt.Sprintf("user%d item%d", i, i) })
	writeLines(t, filepath.Join(dir, "ring.txt"), 3000, func(i int) string { return fmt.Sprint(i, (i+1)%3000) })
	writeLines(t, filepath.Join(dir, "leaves.txt"), leaves, func(i int) string { return fmt.Sprint(i + 1) })
	writeLines(t, filepath.Join(dir, "sets.txt"), 200_000, func(i int) string { return fmt.Sprintf("query%d %d", i, i%3) })
	for name, c := range map[string]struct {
		cap  int
		line string
	}{
		"the guard":      {10, "pagerank star.txt --undirected --iterations 1"},
		"loading":        {64, "sssp star.txt --undirected --sources 1 --paths --targets 2"},
		"ids":            {64, "info names.txt"},
		"targets":        {64, "sssp star.txt --undirected --sources 1 --summary --targets-file leaves.txt"},
		"seed sets":      {64, "ppr tiny.txt --seed-sets sets.txt --walks 1 --top 1"},
		"many workers":   {64, "sssp tiny.txt --workers 256"},
		"many links":     {64, "sssp tiny.txt --workers 16 --partition hash"},
		"given batches":  {64, "ppr ring.txt --walks 2000 --top 1 --workers 2 --partition hash --batches 1 --spill off"},
		"replicas":       {64, "components star.txt --workers 3 --partition random-cut --spill off --plan dependency"},
		"union-find":     {64, "components star.txt --workers 3 --partition random-cut --spill off"},
		"closeness":      {64, "closeness star.txt --undirected --sources 1 --workers 3 --partition hash"},
		"recommend":      {64, "recommend names.txt --sample 2 --workers 12 --partition hash"},
		"a large output": {10, "khop ring.txt --hops 2 --out rows.parquet"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			asked := underCap(t, dir, c.line, c.cap)
			if asked == 0 {
				t.Fatalf("it fits in %d MiB", c.cap)
			}
			if again := underCap(t, dir, c.line, asked); again != 0 {
				t.Errorf("it asked for %d MiB, and then for %d", asked, again)
			}
			if asked/2 > c.cap && underCap(t, dir, c.line, asked/2) == 0 {
				t.Errorf("it asked for %d MiB, and fits in half", asked)
			}
		})
	}
}

func TestTheDefaultCapHeedsUlimit(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeLines(t, filepath.Join(dir, "g.txt"), 3, func(i int) string { return fmt.Sprint(i, i+1) })
	command := exec.CommandContext(t.Context(), "sh", "-c", "ulimit -v 2000000 && exec volley sssp g.txt --workers 2 --report report.json")
	command.Dir = dir
	if said, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	var got struct {
		Cap int `json:"memory_cap"`
	}
	text, err := os.ReadFile(filepath.Join(dir, "report.json"))
	must(t, err)
	if must(t, json.Unmarshal(text, &got)); got.Cap == 0 || got.Cap > 1<<30 {
		t.Errorf("a cap of %d MiB, where the runtime leaves under 1 GiB of address space", got.Cap>>20)
	}
}
