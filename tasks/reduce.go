package tasks

import "log/slog"

// A Reduction is a last step on the master, for a job whose rows are not those
// that its kernels give: they are derived from them, or go in another order.
// Only that of a job's first plan runs, so what it refers to must last as long
// as [Input.PerJob].
type Reduction struct {
	// Result describes the rows that the reducer emits. They are written in the
	// order emitted, which for [Pairs] and [Ranked] must be by rising source.
	Result Result
	// Start is called once, before the workers share out the memory, so this is
	// the time to take large buffers.
	Start func(ReduceEnv) (Reducer, error)
}

// A Reducer receives the kernels' rows, merged as their [Shape] says. It gets
// each row exactly once, whatever faults the job meets; a job that resumes
// replays those of its checkpoint. It may emit rows during either call.
type Reducer interface {
	// Add takes rows of the source at this position in the job, laid out as for
	// [Rows.Add] and valid during the call. Sources rise. One may take several
	// calls, or none if it has no rows. A [Summary] has one row, and no vertices.
	Add(source int, vertices []uint32, values []float64) error
	// Finish follows the last row. Under --dry-run that is the last of training.
	Finish() error
}

// ReduceEnv is what a [Reducer] works with.
type ReduceEnv struct {
	// Emit copies one row of the job. The source is a position in the job, or
	// for [Edges] a vertex. Where the shape has no source or no vertex, give 0.
	Emit func(source, vertex uint32, values []float64) error
	// Memory and Scratch last until Finish returns.
	Memory  *Memory
	Scratch Store
	// Log shows the user lines, except under --dry-run.
	Log *slog.Logger
}
