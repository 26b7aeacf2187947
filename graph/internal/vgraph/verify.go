package vgraph

import (
	"context"
	"math"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A verifier checks blocks on one worker, and takes the stats that kernels rely on.
type verifier struct {
	reader      *csr.Reader
	degree      uint32
	least, most float64
}

func (f *File) verify(ctx context.Context, limits build.Limits) error {
	account := limits.Memory.Sub(memory.Unlimited)
	defer account.Close()
	verifiers := make([]verifier, limits.Workers)
	for i := range verifiers {
		reader, err := f.Edges.NewReader(account)
		if err != nil {
			return err
		}
		verifiers[i] = verifier{reader: reader, least: math.Inf(1), most: math.Inf(-1)}
	}
	err := parallel.For(ctx, len(verifiers), len(f.blocks), func(worker, block int) error {
		return f.verifyBlock(&verifiers[worker], block)
	})
	f.MinWeight, f.MaxWeight = math.Inf(1), math.Inf(-1)
	for _, v := range verifiers {
		f.MaxDegree, f.MinWeight, f.MaxWeight = max(f.MaxDegree, int(v.degree)), min(f.MinWeight, v.least), max(f.MaxWeight, v.most)
	}
	if f.MinWeight > f.MaxWeight {
		f.MinWeight, f.MaxWeight = 1, 1
	}
	return err
}

func (f *File) verifyBlock(v *verifier, index int) error {
	b, start, resident := f.Edges.Resident(), int(f.starts[index]), true
	if b == nil {
		var err error
		if b, err = v.reader.Read(index); err != nil {
			return err
		}
		start, resident = 0, false
	}
	entry := f.blocks[index]
	end := start + int(entry.Arcs)
	s := BlockData{b.Offsets[f.first(index)-b.First : entry.End-b.First+1], b.Targets[start:end], weightBytes(b, start, end)}
	if resident { // the reader checks the others
		if err := f.checkSum(index, s); err != nil {
			return err
		}
	}
	if !v.checkArcs(s, uint32(start), uint32(f.header.Vertices)) || !v.checkWeights(s.Weights, f.header.Weights) {
		return f.damaged("the arcs of vertices %d to %d are out of order or out of bounds", f.first(index), entry.End-1)
	}
	return nil
}

// checkArcs knows that all lists are sorted if the targets fall only where one
// list gives way to the next. That needs no loop, and so no guess, per list.
func (v *verifier) checkArcs(s BlockData, start, vertices uint32) bool {
	targets := s.Targets
	if s.Offsets[0] != start || s.Offsets[len(s.Offsets)-1]-start != uint32(len(targets)) {
		return false
	}
	var from, falls, longest, largest uint32
	for _, offset := range s.Offsets[1:] {
		to := offset - start
		if to <= from || int(to) > len(targets) {
			if to == from {
				continue
			}
			return false
		}
		last := targets[to-1]
		if int(to) < len(targets) {
			falls += below(targets[to], last)
		}
		from, longest, largest = to, max(longest, to-from), max(largest, last)
	}
	v.degree = max(v.degree, longest)
	return largest < vertices && countFalls(targets) == falls
}

func below(a, b uint32) uint32 { return uint32((uint64(a) - uint64(b)) >> 63) }

func countFalls(targets []uint32) (falls uint32) {
	for ; len(targets) > 4; targets = targets[4:] {
		falls += below(targets[1], targets[0]) + below(targets[2], targets[1]) + below(targets[3], targets[2]) + below(targets[4], targets[3])
	}
	for i := 1; i < len(targets); i++ {
		falls += below(targets[i], targets[i-1])
	}
	return falls
}

func (v *verifier) checkWeights(data []byte, kind csr.Weights) bool {
	if len(data) == 0 {
		return true
	}
	if kind == csr.WholeWeights {
		least, most := extremes(raw.As[uint32](data))
		v.least, v.most = min(v.least, float64(least)), max(v.most, float64(most))
		return true
	}
	least, most := extremes(raw.As[float64](data))
	v.least, v.most = min(v.least, least), max(v.most, most)
	return least >= -math.MaxFloat64 && most <= math.MaxFloat64 // false for NaN
}

// extremes returns NaN if any weight is.
func extremes[W uint32 | float64](weights []W) (least, most W) {
	least, most = weights[0], weights[0]
	for _, w := range weights {
		if w >= least && w <= most {
			continue
		}
		least, most = min(least, w), max(most, w)
	}
	return least, most
}
