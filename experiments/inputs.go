package experiments

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
)

// An input is a generated file, described at scale 1.
type input struct {
	// Kind is power-law, grid, or priors: noisy two-state evidence for a grid's vertices.
	Kind            string
	Vertices, Edges float64
	// Communities, if given, is how many a power-law graph has.
	Communities int
	// Weights is whole, fractional or empty.
	Weights string
}

const (
	inputSeed = 1
	exponent  = 2.5
	// No scale makes a graph too small to take the experiments' samples from.
	leastVertices = 400
)

// file returns the path of an input, which is generated on first use.
func (l *lab) file(name string) (string, error) {
	in := l.inputs[name]
	if in.Kind == l.replaced && l.Graph != "" {
		return l.Graph, nil
	}
	path := filepath.Join(l.folder, filepath.Base(name)+".txt")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	w := bufio.NewWriter(file)
	return path, errors.Join(in.write(w, l.Scale), w.Flush(), file.Close())
}

func (in input) write(w io.Writer, scale float64) error {
	weights, ok := map[string]generate.Weights{"": generate.None, "whole": generate.Whole, "fractional": generate.Fractional}[in.Weights]
	if !ok || in.Vertices < 1 {
		return fault.Inputf("an input needs vertices, and weights that are whole, fractional or absent")
	}
	vertices := max(in.Vertices*scale, leastVertices)
	side := int(math.Round(math.Sqrt(vertices)))
	switch in.Kind {
	case "power-law":
		edges := int64(vertices * in.Edges / in.Vertices)
		if in.Communities != 0 {
			return generate.Communities(w, int(vertices), edges, in.Communities, exponent, weights, inputSeed)
		}
		return generate.PowerLaw(w, int(vertices), edges, exponent, weights, inputSeed)
	case "grid":
		return generate.Grid(w, side, side, weights, inputSeed)
	case "priors":
		return writePriors(w, side)
	}
	return fault.Inputf("an input's kind is power-law, grid or priors, not %q", in.Kind)
}

// writePriors describes a noisy picture whose left half is dark.
func writePriors(w io.Writer, side int) error {
	random := rand.New(rand.NewPCG(inputSeed, 0))
	_, err := fmt.Fprintln(w, "vertex,state,prior")
	for v := 0; v < side*side && err == nil; v++ {
		dark := 0.1 + 0.6*random.Float64()
		if v%side < side/2 {
			dark = 1 - dark
		}
		_, err = fmt.Fprintf(w, "%d,dark,%.3f\n%d,light,%.3f\n", v, dark, v, 1-dark)
	}
	return err
}
