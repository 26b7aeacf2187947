// Package generate writes seeded synthetic graphs as edge lists. Ids run from
// 0, and every vertex has an edge.
package generate

import (
	"bufio"
	"io"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/volley/volley/internal/fault"
)

// Weights says what follows the two ids of an edge.
type Weights int

// The kinds of weight.
const (
	None       Weights = iota
	Whole              // 1 to 255
	Fractional         // 0.001 to 1, in thousandths
)

const maxVertices = math.MaxInt32

// The shape and the weights draw on separate streams, so that one seed gives
// the same edges with and without weights.
const (
	shapeStream = iota + 1
	weightStream
)

// PowerLaw writes a graph whose degrees follow a power law with this exponent
// (the Chung-Lu model). It has no self-loops, but an edge may repeat. Ids are
// scrambled, so that they say nothing about degree.
func PowerLaw(w io.Writer, vertices int, edges int64, exponent float64, weights Weights, seed uint64) error {
	if err := checkPowerLaw(vertices, edges, exponent); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(seed, shapeStream))
	n := uint64(vertices)
	stride, shift := coprimeStride(n), random.Uint64N(n)
	draw := func() uint64 { return (drawRank(random, n, exponent)*stride + shift) % n }
	out := newEdgeWriter(w, weights, seed)
	for edge := range uint64(edges) {
		from, to := edge, draw()
		if edge >= n {
			from = draw()
		}
		if from == to {
			to = (to + 1) % n
		}
		if err := out.write(from, to); err != nil {
			return err
		}
	}
	return out.Flush()
}

// Communities writes so many power-law graphs of equal size, in which one edge
// in 20 leads to another. Ids are shuffled, so that only the edges show them.
func Communities(w io.Writer, vertices int, edges int64, count int, exponent float64, weights Weights, seed uint64) error {
	const leaving = 20
	if err := checkPowerLaw(vertices, edges, exponent); err != nil {
		return err
	}
	if count < 1 || count > vertices/2 {
		return fault.Inputf("%d vertices make 1 to %d communities, not %d", vertices, vertices/2, count)
	}
	random := rand.New(rand.NewPCG(seed, shapeStream))
	ids, n, communities := random.Perm(vertices), uint64(vertices), uint64(count)
	// Before the shuffle, a vertex's community is its number modulo the count.
	draw := func(community uint64) uint64 {
		return community + communities*drawRank(random, (n-community+communities-1)/communities, exponent)
	}
	out := newEdgeWriter(w, weights, seed)
	for edge := range uint64(edges) {
		from, community := edge, edge%communities
		if edge >= n {
			from = draw(community)
		}
		if random.IntN(leaving) == 0 {
			community = random.Uint64N(communities)
		}
		to := draw(community)
		if to == from {
			to = (to + communities) % n
		}
		if err := out.write(uint64(ids[from]), uint64(ids[to])); err != nil {
			return err
		}
	}
	return out.Flush()
}

func checkPowerLaw(vertices int, edges int64, exponent float64) error {
	switch {
	case vertices < 2 || vertices > maxVertices:
		return fault.Inputf("a power-law graph needs 2 to %d vertices, not %d", maxVertices, vertices)
	case edges < int64(vertices):
		return fault.Inputf("%d edges are too few to give each of %d vertices its own", edges, vertices)
	case !(exponent > 2) || math.IsInf(exponent, 0):
		return fault.Inputf("the exponent must be a number above 2, not %v", exponent)
	}
	return nil
}

// drawRank picks one of n vertices, the first most often.
func drawRank(random *rand.Rand, n uint64, exponent float64) uint64 {
	return uint64(math.Pow(random.Float64(), (exponent-1)/(exponent-2)) * float64(n))
}

// coprimeStride returns a step near the golden section of n that visits every
// residue, so that consecutive ranks land far apart.
func coprimeStride(n uint64) uint64 {
	for stride := uint64(float64(n) / math.Phi); ; stride++ {
		a, b := stride, n
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
}

// Grid writes a lattice, numbered row by row, with each edge listed once.
func Grid(w io.Writer, rows, columns int, weights Weights, seed uint64) error {
	if rows < 1 || columns < 1 || rows > maxVertices/columns || rows*columns < 2 {
		return fault.Inputf("a grid needs 2 to %d vertices, not %d x %d", maxVertices, rows, columns)
	}
	out := newEdgeWriter(w, weights, seed)
	n, width := uint64(rows*columns), uint64(columns)
	for v := range n {
		var err error
		if v%width+1 < width {
			err = out.write(v, v+1)
		}
		if err == nil && v+width < n {
			err = out.write(v, v+width)
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

type edgeWriter struct {
	*bufio.Writer
	weights Weights
	random  *rand.Rand
	line    []byte
}

func newEdgeWriter(w io.Writer, weights Weights, seed uint64) *edgeWriter {
	return &edgeWriter{Writer: bufio.NewWriterSize(w, 64<<10), weights: weights, random: rand.New(rand.NewPCG(seed, weightStream))}
}

func (w *edgeWriter) write(from, to uint64) error {
	line := strconv.AppendUint(w.line[:0], from, 10)
	line = strconv.AppendUint(append(line, ' '), to, 10)
	switch w.weights {
	case Whole:
		line = strconv.AppendUint(append(line, ' '), 1+w.random.Uint64N(255), 10)
	case Fractional:
		line = strconv.AppendFloat(append(line, ' '), float64(1+w.random.Uint64N(1000))/1000, 'f', -1, 64)
	}
	line = append(line, '\n')
	w.line = line
	_, err := w.Write(w.line)
	return err
}
