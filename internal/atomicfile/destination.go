package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A destination is where a path leads.
type destination struct {
	path     string
	existing fs.FileInfo // nil if there is no file yet
	stream   bool
}

func locate(path string) (destination, error) {
	existing, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return destination{}, err
	case existing.IsDir():
		return destination{}, errors.New("it is a folder")
	case !existing.Mode().IsRegular():
		return destination{path: path, stream: true}, nil
	}
	// Links are followed one by one, since the last may name a file yet to be
	// made. Stat has ruled out a loop.
	for {
		folder, base := filepath.Split(path)
		if folder, err = realFolder(folder); err != nil {
			return destination{}, fmt.Errorf("its folder cannot be opened: %w", err)
		}
		if folder == "/dev/fd" || strings.HasPrefix(folder, "/proc/") {
			// An open descriptor, such as /dev/stdout redirected to a file.
			return destination{path: path, stream: true}, nil
		}
		path = filepath.Join(folder, base)
		next, err := os.Readlink(path)
		if err != nil {
			return destination{path: path, existing: existing}, nil //nolint:nilerr // it is no link
		}
		switch {
		case !isRooted(next):
			path = folder + string(filepath.Separator) + next
		case filepath.VolumeName(next) == "":
			path = filepath.VolumeName(folder) + next
		default:
			path = next
		}
	}
}

// Resolve returns the absolute path, free of links, of the file that [Create]
// would make or replace.
func Resolve(path string) (string, error) {
	to, err := locate(path)
	return to.path, err
}

// realFolder returns the absolute path, free of links, of a folder that is
// empty or ends in a separator.
func realFolder(folder string) (string, error) {
	folder, err := filepath.EvalSymlinks(folder + ".")
	if err != nil {
		return "", err
	}
	if isRooted(folder) {
		return filepath.Abs(folder)
	}
	// The working folder may itself be named through a link, which would make
	// a leading ".." mean something else.
	working, err := os.Getwd()
	if err != nil {
		return "", err
	}
	working, err = filepath.EvalSymlinks(working)
	return filepath.Join(working, folder), err
}

// isRooted reports whether a path starts elsewhere than in the working folder.
// On Windows \dir and D:dir do, though neither is absolute.
func isRooted(path string) bool {
	return filepath.VolumeName(path) != "" || path != "" && os.IsPathSeparator(path[0])
}
