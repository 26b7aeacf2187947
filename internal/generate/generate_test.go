package generate_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/generate"
)

func powerLaw(t *testing.T, vertices int, edges int64, exponent float64, weights generate.Weights, seed uint64) string {
	var text bytes.Buffer
	if err := generate.PowerLaw(&text, vertices, edges, exponent, weights, seed); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestPowerLawHasItsExponent(t *testing.T) {
	const vertices, edges, tail = 30_000, 200_000, 40
	for _, exponent := range []float64{2.3, 3} {
		ends := strings.Fields(powerLaw(t, vertices, edges, exponent, generate.None, 1))
		degrees := make([]float64, vertices)
		for i, end := range ends {
			v, err := strconv.Atoi(end)
			if err != nil || i%2 == 1 && end == ends[i-1] {
				t.Fatalf("the id %s is no integer, or ends a self-loop", end)
			}
			degrees[v]++
		}
		// The Hill estimator, and a look at where the hubs lie.
		var hubs, lowHubs, logs float64
		for v, degree := range degrees {
			if degree == 0 {
				t.Fatalf("vertex %d has no edge", v)
			}
			if degree >= tail {
				hubs, logs = hubs+1, logs+math.Log(degree/(tail-0.5))
				lowHubs += float64(1 - 2*v/vertices)
			}
		}
		if got := 1 + hubs/logs; len(ends) != 2*edges || math.Abs(got-exponent) > 0.2 || math.Abs(lowHubs/hubs-0.5) > 0.1 {
			t.Errorf("%d edges, exponent %.2f for %v, and %v of %v hubs have low ids", len(ends)/2, got, exponent, lowHubs, hubs)
		}
	}
}

func TestSeedFixesEdgesWhateverTheWeights(t *testing.T) {
	plain := strings.Split(powerLaw(t, 50, 3000, 2.5, generate.None, 7), "\n")
	for weights, bounds := range map[generate.Weights][2]float64{generate.Whole: {1, 255}, generate.Fractional: {0.001, 1}} {
		for i, line := range strings.Split(strings.TrimSpace(powerLaw(t, 50, 3000, 2.5, weights, 7)), "\n") {
			rest, same := strings.CutPrefix(line, plain[i]+" ")
			if weight, err := strconv.ParseFloat(rest, 64); !same || err != nil || weight < bounds[0] || weight > bounds[1] {
				t.Fatalf("%q beside %q", line, plain[i])
			}
		}
	}
	if powerLaw(t, 50, 3000, 2.5, generate.None, 8) == strings.Join(plain, "\n") {
		t.Error("the seed changes nothing")
	}
}

func TestCommunitiesShowInTheEdgesAndNotInTheIds(t *testing.T) {
	const vertices, edges, count = 2000, 20_000, 4
	var text bytes.Buffer
	if err := generate.Communities(&text, vertices, edges, count, 2.5, generate.None, 1); err != nil {
		t.Fatal(err)
	}
	// The first edges leave each vertex in turn, which gives its community away.
	ends, community := strings.Fields(text.String()), map[string]int{}
	for v := range vertices {
		community[ends[2*v]] = v % count
	}
	var leaving, sameResidue float64
	for edge := range slices.Chunk(ends, 2) {
		from, _ := strconv.Atoi(edge[0])
		to, _ := strconv.Atoi(edge[1])
		if community[edge[0]] != community[edge[1]] {
			leaving++
		}
		if from%count == to%count {
			sameResidue++
		}
	}
	if len(community) != vertices || len(ends) != 2*edges || math.Abs(leaving/edges-0.05*3/4) > 0.01 || sameResidue/edges > 0.4 {
		t.Errorf("%d vertices and %d edges, of which %v leave their community and %v join ids of one residue", len(community), len(ends)/2, leaving, sameResidue)
	}
}

func TestGrid(t *testing.T) {
	var text bytes.Buffer
	if err := generate.Grid(&text, 2, 3, generate.None, 1); err != nil || text.String() != "0 1\n0 3\n1 2\n1 4\n2 5\n3 4\n4 5\n" {
		t.Errorf("got %q, %v", &text, err)
	}
}

func TestImpossibleShapesAreRefused(t *testing.T) {
	for i, err := range []error{
		generate.PowerLaw(io.Discard, 1, 5, 2.5, generate.None, 1),
		generate.PowerLaw(io.Discard, 9, 5, 2.5, generate.None, 1),
		generate.PowerLaw(io.Discard, 5, 9, 2, generate.None, 1),
		generate.PowerLaw(io.Discard, 5, 9, math.NaN(), generate.None, 1),
		generate.Communities(io.Discard, 5, 9, 3, 2.5, generate.None, 1),
		generate.Grid(io.Discard, 1, 1, generate.None, 1),
		generate.Grid(io.Discard, 1<<20, 1<<20, generate.None, 1),
	} {
		if !errors.Is(err, fault.ErrInput) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
}

func TestWriteErrorIsReturned(t *testing.T) {
	out, in := io.Pipe()
	full := errors.New("disk full")
	out.CloseWithError(full)
	for _, err := range []error{generate.Grid(in, 300, 300, generate.None, 1), generate.PowerLaw(in, 2, 2, 3, generate.None, 1)} {
		if !errors.Is(err, full) {
			t.Errorf("got %v", err)
		}
	}
}
