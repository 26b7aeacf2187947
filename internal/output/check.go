package output

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/tasks"
)

// Check refuses a path that [Open] could not write, or whose writing would
// change one of the inputs, so that a job fails before its work and not after.
// The empty path, which stands for a writer, is fine.
func Check(path string, inputs []string) error {
	if path == "" {
		return nil
	}
	if _, err := formatOf(path); err != nil {
		return err
	}
	return CheckPlace("--out", path, inputs)
}

// CheckShape refuses a path whose format cannot hold the result.
func CheckShape(path string, result tasks.Result) error {
	if path == "" {
		return nil
	}
	_, err := formatFor(path, result)
	return err
}

// CheckPlace is [Check] for a file of any format, whose path was given by flag.
// Among the inputs, "-" is standard input.
func CheckPlace(flag, path string, inputs []string) error {
	if atomicfile.IsStream(path) {
		return nil
	}
	for _, input := range inputs {
		info, err := os.Stat(input)
		if input == "-" {
			info, err = os.Stdin.Stat()
		}
		switch {
		case err != nil: // the reader will say what is wrong
		case leadsTo(path, info):
			return fault.Inputf("%s %s is also an input of the job (%s); choose another name", flag, path, input)
		case info.IsDir() && (isBelow(path, info) || isLinkedFrom(input, path)):
			return fault.Inputf("%s %s is inside the input folder %s, whose files are read as parts of the graph; choose another place", flag, path, input)
		}
	}
	if err := atomicfile.Check(path); err != nil {
		return fault.Inputf("%w; check %s", err, flag)
	}
	return nil
}

func leadsTo(path string, file fs.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, file)
}

// isBelow reports whether folder holds path, at any depth.
func isBelow(path string, folder fs.FileInfo) bool {
	path, err := atomicfile.Resolve(path)
	for ; err == nil && path != filepath.Dir(path); path = filepath.Dir(path) {
		if leadsTo(filepath.Dir(path), folder) {
			return true
		}
	}
	return false
}

// isLinkedFrom reports whether a part in folder is another name for path.
func isLinkedFrom(folder, path string) (found bool) {
	existing, err := os.Stat(path)
	if err != nil {
		return false
	}
	// A part that cannot be listed cannot be read either, and fails the job.
	_ = fs.WalkDir(os.DirFS(folder), ".", func(part string, _ fs.DirEntry, _ error) error {
		found = found || leadsTo(filepath.Join(folder, part), existing)
		return nil
	})
	return found
}
