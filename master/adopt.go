package master

import (
	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/output"
)

// adopt takes on a layout. The first one also settles what the job is: its
// sources, the unit of its batches, its output and its checkpoint.
func (j *job) adopt(l *layout) (err error) {
	r := j.report
	r.Method, r.Mode, r.Partition = l.plan.Method, string(l.plan.Mode), string(l.partition)
	j.conclude = l.plan.Conclude
	r.MirrorDegree, r.EdgesStreamed = l.mirrorDegree, l.streamed
	if r.Workers = l.threads; j.remote() {
		r.Workers = len(l.hosts)
	}
	if j.results != nil {
		return nil
	}
	if j.sources = j.chosen; l.plan.Queries != nil {
		if j.sources, err = countTo(j.process.Account, len(l.plan.Queries)); err != nil {
			return err
		}
	} else if l.plan.Sources != nil {
		j.sources = l.plan.Sources
	}
	if err := output.CheckShape(j.Output.Path, l.plan.Result); err != nil {
		return err
	}
	if j.keeper, err = j.openKeeper(l); err != nil {
		return err
	}
	j.onClose(j.keeper.close)
	if err := j.chooseSplit(l); err != nil {
		return err
	}
	r.Sources, r.Split = len(j.sources), string(j.split)
	if err := j.checkBatchSizes(); err != nil {
		return err
	}
	if j.results, err = j.openResults(l.plan); err != nil {
		return err
	}
	j.onClose(j.results.abort)
	return j.keeper.resume()
}

// chooseSplit prefers sources, which leave no residual and yield rows early.
// Walks are for when the least batch of sources would not fit.
func (j *job) chooseSplit(l *layout) error {
	plan, earlier := &l.plan, j.keeper.last.Split
	j.split = j.Job.Split
	switch {
	case j.split == configs.ByWalks && plan.Slices == 0:
		return fault.Inputf("--split walks is for ppr with --method walk")
	case j.split != configs.AutoSplit && earlier != "" && earlier != j.split:
		return fault.Inputf("checkpoint %s is of other settings: it was made with --split %s", j.Job.Checkpoint, earlier)
	case j.split != configs.AutoSplit:
	case earlier != "":
		j.split = earlier
	case !j.batchesGiven() && !l.replicated && int64(plan.Slices)*int64(plan.SliceBytes)/int64(l.seats) > l.seatBudget:
		j.split = configs.ByWalks
	default:
		j.split = configs.BySources
	}
	switch {
	case j.info.WholeGraph:
		j.total = min(j.report.Vertices, 1)
	case j.split == configs.ByWalks && len(j.sources) > 0:
		j.total = plan.Slices
	default:
		j.total = len(j.sources)
	}
	return nil
}
