package graph_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
)

// go doc shows nothing of an alias but its comment.
func TestCommentsListTheMembersOfAliases(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "partition.go", nil, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	comments := map[string]string{}
	for _, decl := range file.Decls {
		if decl, ok := decl.(*ast.GenDecl); ok && decl.Tok == token.TYPE {
			comments[decl.Specs[0].(*ast.TypeSpec).Name.Name] = decl.Doc.Text()
		}
	}
	for alias, types := range map[string][]reflect.Type{
		"Block":     {reflect.TypeFor[*graph.Block]()},
		"Adjacency": {reflect.TypeFor[*graph.Adjacency](), reflect.TypeFor[*csr.Reader]()},
		"Partition": {reflect.TypeFor[*graph.Partition]()},
	} {
		var members, listed []string
		for _, pointer := range types {
			for method := range pointer.Methods() {
				members = append(members, method.Name)
			}
			for field := range pointer.Elem().Fields() {
				if field.IsExported() {
					members = append(members, field.Name)
				}
			}
		}
		for _, match := range regexp.MustCompile(`(?m)^\t(\w+)`).FindAllStringSubmatch(comments[alias], -1) {
			listed = append(listed, match[1])
		}
		if slices.Sort(members); !slices.Equal(members, slices.Sorted(slices.Values(listed))) {
			t.Errorf("%s has %v, but its comment lists %v", alias, members, listed)
		}
	}
}
