package hybrid

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/volley/volley/lma"
)

// A Sample is the asynchronous throughput of one training run.
type Sample struct {
	MeanDegree, Replication float64
	// Throughput is work per second, in the task's own unit.
	Throughput float64
}

const (
	hiddenUnits = 3
	// A unit has a weight for each input, a bias and an output weight. The
	// output's bias comes last.
	unitWeights = 4
	weightCount = hiddenUnits*unitWeights + 1
	// weightDecay keeps the network smooth between few, noisy samples.
	weightDecay = 0.03
)

// A network has one hidden layer, and maps the logarithms of mean degree and
// replication to the logarithm of throughput.
type network struct {
	// Low and High bound the inputs seen. Beyond them the answer stays level.
	Low     [2]float64           `json:"low"`
	High    [2]float64           `json:"high"`
	Weights [weightCount]float64 `json:"weights"`
}

// inputs scales the features to between -1 and 1.
func (n *network) inputs(meanDegree, replication float64) (scaled [2]float64) {
	for i, value := range [2]float64{meanDegree, replication} {
		if low, high := n.Low[i], n.High[i]; high > low {
			scaled[i] = 2*math.Log(min(max(value, low), high)/low)/math.Log(high/low) - 1
		}
	}
	return scaled
}

func (n *network) throughput(meanDegree, replication float64) float64 {
	var gradient [weightCount]float64
	return math.Exp(forward(n.Weights[:], n.inputs(meanDegree, replication), gradient[:]))
}

// forward returns the output, and fills in its derivative by each weight.
func forward(weights []float64, in [2]float64, gradient []float64) float64 {
	out := weights[weightCount-1]
	gradient[weightCount-1] = 1
	for unit := range hiddenUnits {
		w, g := weights[unit*unitWeights:], gradient[unit*unitWeights:]
		h := math.Tanh(w[0]*in[0] + w[1]*in[1] + w[2])
		slope := w[3] * (1 - h*h)
		g[0], g[1], g[2], g[3] = slope*in[0], slope*in[1], slope, h
		out += w[3] * h
	}
	return out
}

// train fits a network to at least one sample, all of positive numbers.
func train(samples []Sample) (network, error) {
	inf := math.Inf(1)
	n := network{Low: [2]float64{inf, inf}}
	for _, s := range samples {
		n.Low = [2]float64{min(n.Low[0], s.MeanDegree), min(n.Low[1], s.Replication)}
		n.High = [2]float64{max(n.High[0], s.MeanDegree), max(n.High[1], s.Replication)}
	}
	// Units that started alike would stay alike.
	for i := range weightCount - 1 {
		n.Weights[i] = math.Sin(float64(1+i*i)) / 2
	}
	n.Weights[weightCount-1] = math.Log(samples[0].Throughput)

	// One more residual for each weight but the output's bias is the decay.
	problem := lma.LeastSquares(len(samples)+weightCount-1, func(i int, weights, gradient []float64) float64 {
		if i < len(samples) {
			s := samples[i]
			return forward(weights, n.inputs(s.MeanDegree, s.Replication), gradient) - math.Log(s.Throughput)
		}
		clear(gradient)
		gradient[i-len(samples)] = weightDecay
		return weightDecay * weights[i-len(samples)]
	})
	result, err := optimize.Minimize(problem, n.Weights[:], &optimize.Settings{MajorIterations: 500}, &lma.Method{Tolerance: 1e-8})
	if err != nil {
		return network{}, fmt.Errorf("cannot train the throughput model: %w", err)
	}
	copy(n.Weights[:], result.X)
	return n, nil
}
