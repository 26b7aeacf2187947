package walk

import (
	"slices"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/tasks/ppr/internal/step"
)

func TestAliasesAreBuiltOnceJobsRepayThem(t *testing.T) {
	const vertices = 800
	block := csr.Block{Offsets: []uint32{0}}
	for v := range uint32(vertices) {
		for arc := range v % 4 {
			block.Targets, block.Whole = append(block.Targets, arc), append(block.Whole, v%7+arc)
		}
		block.Offsets = append(block.Offsets, uint32(len(block.Targets)))
	}
	part := csr.Whole(csr.NewResident(block, csr.WholeWeights, nil))
	table := &aliasTable{block: &block, deadEnd: 1023, entries: make([]step.Alias, len(block.Targets))}
	if whole, err := table.forJob(t.Context(), part, 60); whole != nil || err != nil {
		t.Fatalf("a small job built the whole table: %v", err)
	}
	visits := []uint32{4, 799, 3, 8, 799, 6}
	var visited [][]step.Alias
	for _, v := range visits {
		if err := table.visit([]uint64{uint64(v) << 32}); err != nil {
			t.Fatal(err)
		}
		visited = append(visited, slices.Clone(table.of(v)))
	}
	if table.filled != 3+3+2 {
		t.Errorf("%d entries were built, not 8", table.filled)
	}
	whole, err := table.forJob(t.Context(), part, 60)
	if whole == nil || err != nil {
		t.Fatalf("two such jobs did not build it: %v", err)
	}
	for i, v := range visits {
		if start, end := block.Span(v); !slices.Equal(visited[i], whole[start:end]) {
			t.Errorf("vertex %d had %v, and now has %v", v, visited[i], whole[start:end])
		}
	}
}
