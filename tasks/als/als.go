// Package als factors a table of ratings by alternating least squares. Each
// user and each item gets a vector, such that the dot product of two predicts
// the rating.
//
// With the items' vectors fixed, the best vector for a user solves a small
// linear system, and the other way round. So the two sides take turns. The
// penalty on a vector's length grows with its number of ratings, as in Zhou and
// others, "Large-Scale Parallel Collaborative Filtering for the Netflix Prize"
// (2008). With biases, the penalty also has a part that grows with the errors of
// the fit so far, so that noisy data get short vectors, and clean data a close fit.
//
// The job gives the root mean square error on the ratings that were used, and on
// any that were held out.
package als

import (
	"flag"
	"fmt"
	"log/slog"
	"math"

	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex"
)

// Options are the options of the task.
type Options struct {
	// Rank is the length of the vectors.
	Rank int
	// Regularization is the penalty on a vector's squared length, per rating.
	Regularization float64
	// Holdout is the share of the ratings, chosen by the seed, that only test the fit.
	Holdout float64
	// Biases adds the column "bias". A rating is the dot product plus both biases.
	Biases bool `json:",omitempty"`
}

// New returns the task with its default options.
func New() *vertex.Task[Options] {
	return &vertex.Task[Options]{
		Info: tasks.Info{
			Name: "als", WholeGraph: true, Threaded: true, Undirected: true, Bipartite: true, SignedWeights: true,
			Summary: "Factor a table of user,item,rating by alternating least squares",
			Example: "volley als ratings.csv --rank 2",
		},
		Options:   Options{Rank: 10, Regularization: 0.05},
		Schedule:  vertex.Schedule{Iterations: 20, Tolerance: 1e-6},
		Footprint: func(o Options) tasks.Footprint { return tasks.Footprint{Vertex: float64(8*o.Rank + 32), Arc: 12} },
		Bind: func(flags *flag.FlagSet, o *Options) {
			flags.IntVar(&o.Rank, "rank", o.Rank, "give each user and item `R` factors")
			flags.Float64Var(&o.Regularization, "regularization", o.Regularization, "penalize long vectors by `L` for each rating")
			flags.Float64Var(&o.Holdout, "holdout", o.Holdout, "keep this `SHARE` of the ratings out of the fit, and report the error on them")
			flags.BoolVar(&o.Biases, "biases", o.Biases, "add the column bias: a rating is the dot product plus both biases")
		},
		Check: check, Prepare: prepare, Program: program,
		Amend: func(_ vertex.Job[Options], plan *tasks.Plan) { plan.Conclude = printErrors },
		// The factors drift on long after the fit has stopped improving.
		Converged: func(figures map[string]float64) bool { return figures[improvementFigure] <= materialImprovement },
	}
}

const (
	mostRank = 120
	// An iteration that takes more than this share off the error should not be the last.
	materialImprovement = 0.01
)

func check(o Options) error {
	switch {
	case o.Rank < 1 || o.Rank > mostRank:
		return fmt.Errorf("--rank must be from 1 to %d, not %d", mostRank, o.Rank)
	case !(o.Regularization > 0) || math.IsInf(o.Regularization, 1):
		return fmt.Errorf("--regularization must be above 0, not %v", o.Regularization)
	case !(o.Holdout >= 0 && o.Holdout < 1):
		return fmt.Errorf("--holdout must be at least 0 and below 1, not %v", o.Holdout)
	}
	return nil
}

// The figures of the report.
const (
	trainingFigure = "training_rmse"
	heldOutFigure  = "held_out_rmse"
	baselineFigure = "held_out_rmse_of_mean"

	improvementFigure = "last_improvement"
)

func printErrors(figures map[string]float64, log *slog.Logger) {
	training, known := figures[trainingFigure]
	if !known {
		return
	}
	line := fmt.Sprintf("Root mean square error: %.4g on the ratings used", training)
	if heldOut, known := figures[heldOutFigure]; known {
		line += fmt.Sprintf(", %.4g on those held out (guessing the mean: %.4g)", heldOut, figures[baselineFigure])
	}
	log.Info(line)
}
