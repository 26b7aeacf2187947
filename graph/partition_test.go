package graph_test

import (
	"reflect"
	"testing"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/testkit/doctest"
)

func TestCommentsListTheMembersOfAliases(t *testing.T) {
	doctest.ListsMembers(t, "partition.go", "Block", reflect.TypeFor[*graph.Block]())
	doctest.ListsMembers(t, "partition.go", "Adjacency", reflect.TypeFor[*graph.Adjacency](), reflect.TypeFor[*csr.Reader]())
	doctest.ListsMembers(t, "partition.go", "Partition", reflect.TypeFor[*graph.Partition]())
}
