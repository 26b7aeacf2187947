package compensated

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestSumOfWholeNumbersIsRoundedOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var sum Sum
	exact := new(big.Float).SetPrec(200)
	for range 5000 {
		x := float64(random.Int64() >> random.IntN(63) * int64(1-2*random.IntN(2)))
		sum.Add(x)
		if want, _ := exact.Add(exact, big.NewFloat(x)).Float64(); sum.Value() != want {
			t.Fatalf("got %v, want %v", sum.Value(), want)
		}
	}
}

func TestAnOverflowIsInfinite(t *testing.T) {
	sum := Sum{High: math.MaxFloat64}
	if sum.Add(math.MaxFloat64); !math.IsInf(sum.Value(), 1) {
		t.Errorf("got %v", sum.Value())
	}
}

func TestAnExactSumIsRoundedOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var sum Exact
	for range 3000 {
		sum.Reset()
		exact := new(big.Float).SetPrec(400)
		for range 6 {
			// Few bits, far apart, often fall half-way between two floats.
			x := math.Ldexp(float64(random.IntN(7)-3), []int{0, -52, -53, -54, -107, -170}[random.IntN(6)])
			sum.Add(x)
			if want, _ := exact.Add(exact, big.NewFloat(x)).Float64(); sum.Value() != want {
				t.Fatalf("got %v, want %v", sum.Value(), want)
			}
		}
	}
	for _, x := range []float64{math.MaxFloat64, math.MaxFloat64, 1} {
		sum.Add(x)
	}
	if !math.IsInf(sum.Value(), 1) {
		t.Errorf("an overflow gave %v", sum.Value())
	}
}
