// Api fails if the module's exported API has changed so that a program written
// against a recorded release may no longer compile.
//
//	go -C .ci/api run .                 check against every file in releases/
//	go -C .ci/api run . -record v1.2.0  add the present API to them
package main

import (
	"errors"
	"flag"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"golang.org/x/exp/apidiff"
)

func main() {
	module := flag.String("module", "../..", "read the module in `DIR`")
	release := flag.String("record", "", "record the API as that of the release `NAME`")
	flag.Parse()
	if err := run(*module, "releases", *release); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(module, records, release string) error {
	present, err := describe(module)
	if err != nil {
		return err
	}
	if release != "" {
		return os.WriteFile(filepath.Join(records, release+".txt"), present, 0o666)
	}
	paths, err := filepath.Glob(filepath.Join(records, "*.txt"))
	if err != nil || len(paths) == 0 {
		return fmt.Errorf("%s holds no record of a release", records)
	}
	for _, path := range paths {
		err = errors.Join(err, compare(path, present, libraries(module)))
	}
	return err
}

// compare returns an error for each incompatible change since the record at path.
func compare(path string, present []byte, libraries types.Importer) error {
	recorded, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before, errBefore := typeCheck(path, recorded, libraries)
	after, errAfter := typeCheck("the present API", present, libraries)
	if err := errors.Join(errBefore, errAfter); err != nil {
		return err
	}
	for _, change := range apidiff.Changes(before, after).Changes {
		if !change.Compatible {
			err = errors.Join(err, fmt.Errorf("incompatible with %s: %s", path, change.Message))
		}
	}
	return err
}

// libraries imports packages at the versions that the module uses.
func libraries(module string) types.Importer {
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		export, err := exec.Command("go", "-C", module, "list", "-export", "-f", "{{.Export}}", path).Output()
		if err != nil {
			return nil, fmt.Errorf("go list %s: %w", path, err)
		}
		return os.Open(strings.TrimSpace(string(export)))
	})
}

func typeCheck(name string, source []byte, libraries types.Importer) (*types.Package, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, 0)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: libraries, IgnoreFuncBodies: true}
	return config.Check("api", files, []*ast.File{file}, nil)
}
