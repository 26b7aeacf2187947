package distancetest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/volley/volley/internal/testkit/enginetest"
)

// Pick returns one of the choices.
func Pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// ExactWeights returns nil or a source of weights whose sums are never rounded.
func ExactWeights(rng *rand.Rand) func() float64 {
	return Pick(rng,
		nil,
		func() float64 { return float64(rng.IntN(3)) },
		func() float64 { return float64(rng.IntN(9)) / 4 },
		func() float64 { return float64(1 + rng.IntN(255)) },
		func() float64 { return float64(rng.IntN(20_000)) },        // too far for 16 bits
		func() float64 { return float64(rng.IntN(1_500_000_000)) }, // and for 32
	)
}

// AnyWeights is [ExactWeights], or weights that make rounding matter.
func AnyWeights(rng *rand.Rand) func() float64 {
	return Pick(rng, ExactWeights(rng), ExactWeights(rng), ExactWeights(rng), ExactWeights(rng),
		func() float64 { return float64(rng.IntN(4)) / 10 }, // ties that rounding makes and breaks
		func() float64 { return Pick(rng, 0, 1, 3, 1e16, 1e40) },
		func() float64 { return math.Exp(1200 * (rng.Float64() - 0.5)) },
	)
}

// RandomGraph returns a small graph, shallow or deep, directed or not.
func RandomGraph(rng *rand.Rand, weight func() float64) enginetest.Graph {
	vertices := Pick(rng, 1, 2, 9, 40, 130)
	g := enginetest.RandomGraph(rng, vertices, vertices*(1+rng.IntN(5)), weight)
	if rng.IntN(4) == 0 {
		g = chain(rng, min(vertices, 40), weight)
	}
	g.Undirected = rng.IntN(2) == 0
	return g
}

// chain is a path with a few shortcuts, so that searches are deep.
func chain(rng *rand.Rand, vertices int, weight func() float64) enginetest.Graph {
	var text strings.Builder
	for v := range vertices + 3 {
		from, to := v, v+1
		if v >= vertices {
			from, to = rng.IntN(vertices), rng.IntN(vertices)
		}
		fmt.Fprint(&text, from, to)
		if weight != nil {
			text.WriteString(" " + fmt.Sprint(weight()))
		}
		text.WriteByte('\n')
	}
	return enginetest.Graph{Name: "chain", Text: text.String()}
}

// RandomLimit returns no limit, or one that cuts some of a graph's searches.
func RandomLimit(rng *rand.Rand, g Graph) float64 {
	return Pick(rng, math.Inf(1), math.Inf(1), math.Inf(1), 0, 1, 2, 3.5, Pick(rng, g...).Weight+Pick(rng, g...).Weight)
}

// RandomVertices returns so many vertices below a bound, perhaps with repeats.
func RandomVertices(rng *rand.Rand, count int, bound uint32) (vertices []uint32) {
	for range count {
		vertices = append(vertices, rng.Uint32N(bound))
	}
	return vertices
}

// IDs returns the ids of vertices.
func IDs(vertices []uint32) (ids []string) {
	for _, v := range vertices {
		ids = append(ids, fmt.Sprint(v))
	}
	return ids
}
