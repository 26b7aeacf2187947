package vgraph

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/ids"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/outofcore"
)

// Write gives any content a right checksum, as someone who crafts a file can.
func TestCraftedFilesAreRefused(t *testing.T) {
	for name, craft := range map[string]func(*csr.Block, *ids.Table){
		"sound":                  nil,
		"last target too large":  func(b *csr.Block, _ *ids.Table) { b.Targets[2] = 3 },
		"inner target too large": func(b *csr.Block, _ *ids.Table) { b.Targets[0] = math.MaxUint32 },
		"list out of order":      func(b *csr.Block, _ *ids.Table) { b.Targets[0], b.Targets[1] = 2, 1 },
		"offsets that fall":      func(b *csr.Block, _ *ids.Table) { b.Offsets[2] = 1 },
		"weight that is NaN":     func(b *csr.Block, _ *ids.Table) { b.Real[1] = math.NaN() },
		"infinite weight":        func(b *csr.Block, _ *ids.Table) { b.Real[2] = math.Inf(1) },
		"id beyond the text":     func(_ *csr.Block, t *ids.Table) { t.Starts[3] = 99 },
		"ids out of order":       func(_ *csr.Block, t *ids.Table) { t.Text[0] = 'z' },
		"words called integers":  func(_ *csr.Block, t *ids.Table) { t.Numeric = true },
		"integer twice":          func(_ *csr.Block, t *ids.Table) { *t = ids.Table{Count: 3, Integers: []int64{1, 5, 5}} },
		"range that overflows":   func(_ *csr.Block, t *ids.Table) { *t = ids.Table{Count: 3, First: math.MaxInt64 - 1} },
	} {
		block := csr.Block{Offsets: []uint32{0, 2, 2, 3}, Targets: []uint32{1, 2, 0}, Real: []float64{1, 2, 3}}
		var g Graph
		if g.IDs = (ids.Table{Count: 3, Starts: []uint64{0, 1, 2, 3}, Text: []byte("abc")}); craft != nil {
			craft(&block, &g.IDs)
		}
		g.Edges = csr.NewResident(block, csr.RealWeights, nil)
		var content bytes.Buffer
		if err := Write(t.Context(), &content, g, nil); err != nil {
			t.Fatal(err)
		}
		for _, spill := range []outofcore.Policy{outofcore.Off, outofcore.Always} {
			f, err := Open(name, bytes.NewReader(content.Bytes()), int64(content.Len()), nil)
			if err == nil {
				err = f.LoadEdges(t.Context(), build.Limits{Spill: spill, Workers: 1}, func() {})
			}
			if craft == nil && err != nil || craft != nil && !errors.Is(err, fault.ErrInput) {
				t.Errorf("%s, spill %s: got %v", name, spill, err)
			}
		}
	}
}
