// Package folder lists the files that make up a table which is saved as a folder.
package folder

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
)

// A Part is one file of a table.
type Part struct {
	Path string
	Keys []format.Key
}

// A Listing is the parts of a table, and any doubts about them.
type Listing struct {
	Parts    []Part
	Warnings []string
}

// List returns the path itself, or the data files in the folder and below it.
func List(path string) (Listing, error) {
	var l Listing
	if !isFolder(path) { // opening it will say if anything is wrong
		l.Parts = []Part{{Path: path}}
		return l, nil
	}
	if root, kind := enclosingTable(path); kind != "" {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s lies in the %s table %s, whose log was not followed, so rows that it has deleted may have been read.", path, kind, root))
	}
	err := l.add(path, nil)
	return l, err
}

func (l *Listing) add(folder string, keys []format.Key) error {
	switch kind := tableKind(folder); kind {
	case "":
	case delta:
		return l.addDelta(folder, keys)
	default:
		return fault.Inputf("%s is an Apache %s table, whose log says which of its files count and which Volley does not follow; export it as plain Parquet", folder, kind)
	}
	return l.addFiles(folder, keys)
}

func (l *Listing) addFiles(folder string, keys []format.Key) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fault.Inputf("cannot list a folder: %w", err)
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		key, keyed := parseKey(entry.Name())
		switch {
		case entry.IsDir() && keyed && entry.Name()[0] != '.':
			err = l.add(path, append(slices.Clip(keys), key))
		case entry.Name()[0] == '_' || entry.Name()[0] == '.': // markers and checksums of Spark and Hadoop
		case entry.IsDir():
			err = l.add(path, keys)
		default:
			l.Parts = append(l.Parts, Part{path, keys})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// parseKey reads a folder's name such as city=New%20York.
func parseKey(name string) (key format.Key, ok bool) {
	key.Name, key.Value, ok = strings.Cut(name, "=")
	if key.Name, key.Value = unescape(key.Name), unescape(key.Value); key.Value == "__HIVE_DEFAULT_PARTITION__" {
		key.Value = ""
	}
	return key, ok && key.Name != ""
}

func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// tableKind names the kind of table with a log that a folder is, if it is one.
func tableKind(folder string) string {
	if isFolder(filepath.Join(folder, deltaLog)) {
		return delta
	}
	if isFolder(filepath.Join(folder, ".hoodie")) {
		return "Hudi"
	}
	entries, _ := os.ReadDir(filepath.Join(folder, "metadata")) // none if there is no such folder
	if slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return strings.Contains(entry.Name(), ".metadata.json") }) {
		return "Iceberg"
	}
	return ""
}

// enclosingTable returns the table with a log of which a folder is a partition, or the data.
func enclosingTable(folder string) (root, kind string) {
	root, err := filepath.Abs(folder)
	for err == nil && kind == "" && tableKind(folder) == "" && (strings.Contains(filepath.Base(root), "=") || filepath.Base(root) == "data") {
		root = filepath.Dir(root)
		kind = tableKind(root)
	}
	return root, kind
}
