// Package doctest holds doc comments against the code that they describe.
package doctest

import (
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"regexp"
	"slices"
	"testing"
)

// ListsMembers fails the test unless the comment of an alias in a file lists the
// exported fields and methods of these pointer types, one to each indented
// line. That comment is all that go doc shows of an alias.
func ListsMembers(t *testing.T, path, alias string, pointers ...reflect.Type) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	var members, listed []string
	for _, decl := range file.Decls {
		if decl, ok := decl.(*ast.GenDecl); ok && decl.Tok == token.TYPE && decl.Specs[0].(*ast.TypeSpec).Name.Name == alias {
			for _, match := range regexp.MustCompile(`(?m)^\t(\w+)`).FindAllStringSubmatch(decl.Doc.Text(), -1) {
				listed = append(listed, match[1])
			}
		}
	}
	for _, pointer := range pointers {
		for method := range pointer.Methods() {
			members = append(members, method.Name)
		}
		for field := range pointer.Elem().Fields() {
			if field.IsExported() {
				members = append(members, field.Name)
			}
		}
	}
	if slices.Sort(members); !slices.Equal(members, slices.Sorted(slices.Values(listed))) {
		t.Errorf("%s has %v, but its comment lists %v", alias, members, listed)
	}
}
