package configs

import (
	"cmp"
	"slices"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

const maxWorkers = 1024

var (
	partitions = []Partition{AutoPartition, Hash, Locality, Replicate, RandomCut, Grid, Oblivious, Coordinated}
	splits     = []Split{AutoSplit, BySources, ByWalks}
	policies   = []outofcore.Policy{outofcore.Auto, outofcore.Always, outofcore.Off}
	modes      = []tasks.Mode{tasks.Sync, tasks.Async, tasks.Hybrid, tasks.Serializable}
)

// Validate checks what can be checked without the graph or the task. Its
// errors name the flag that sets the field.
func (j Job) Validate() error {
	return cmp.Or(
		require(countTrue(len(j.Sources) > 0, j.SourcesFile != "", j.Sample != 0) <= 1,
			"give only one of --sources, --sources-file and --sample"),
		require(j.Sources == nil || len(j.Sources) > 0, "--sources is an empty list"),
		require(!slices.Contains(j.Sources, ""), "--sources has an empty id"),
		require(j.Sample >= 0, "--sample cannot be negative"),
		j.validateWorkers(),
		require(j.GroupSize >= 0, "--group-size cannot be negative"),
		require(j.Workers == 0 || j.GroupSize <= j.Workers, "--group-size cannot be more than --workers"),
		require(j.GroupSize <= 1 || j.Partition != Replicate, "--group-size cuts the graph, and --partition replicate keeps it whole: give only one of them"),
		require(j.Memory >= 0, "--memory cannot be negative"),
		require(j.Mirror >= MirrorOff, "--mirror takes auto, off or a degree of 1 or more"),
		require(j.Wait >= 0, "--wait cannot be negative"),
		require(j.LinkDelay >= 0, "--link-delay cannot be negative"),
		require(j.LinkRate >= 0, "--link-rate cannot be negative"),
		oneOf("--partition", j.Partition, partitions),
		oneOf("--split", j.Split, splits),
		oneOf("--spill", j.Spill, policies),
		oneOf("--mode", j.Mode, modes),
		j.Batches.validate(),
	)
}

func (j Job) validateWorkers() error {
	if j.Workers < 0 || j.Workers > maxWorkers {
		return fault.Inputf("--workers must be from 1 to %d, not %d", maxWorkers, j.Workers)
	}
	return nil
}

func (b Batches) validate() error {
	return cmp.Or(
		require(countTrue(b.Fit, b.Count != 0, len(b.Sizes) > 0) <= 1, "--batches takes only one of fit, a count and a list of sizes"),
		require(b.Count >= 0, "--batches cannot be negative"),
		require(len(b.Sizes) == 0 || slices.Min(b.Sizes) > 0, "every size in --batches must be 1 or more"),
	)
}

func require(holds bool, otherwise string) error {
	if holds {
		return nil
	}
	return fault.Inputf("%s", otherwise)
}

func oneOf[T ~string](flag string, value T, choices []T) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return fault.Inputf("%s cannot be %q: want one of %v", flag, value, choices)
}

func countTrue(conditions ...bool) (count int) {
	for _, holds := range conditions {
		if holds {
			count++
		}
	}
	return count
}
