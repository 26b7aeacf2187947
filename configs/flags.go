package configs

import (
	"errors"
	"flag"
	"math"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/options"
)

// Flags binds the job's settings, with their current values as defaults. Those
// of the server are bound by [Server.Flags].
//
// A flag does not take the zero that stands for the default in a Job:
// --sample 0 is an error, not every vertex.
func (j *Job) Flags(flags *flag.FlagSet) {
	flags.Var(options.List(&j.Sources), "sources", "start from these `IDS`, with commas between (default every vertex)")
	flags.StringVar(&j.SourcesFile, "sources-file", j.SourcesFile, "start from the ids in `FILE`, one a line")
	flags.Var(options.Count(&j.Sample, math.MaxInt32), "sample", "start from `N` vertices picked at random")
	flags.Uint64Var(&j.Seed, "seed", j.Seed, "fix all random choices with the number `S`")

	flags.Var(options.Count(&j.Workers, maxWorkers), "workers", "use `N` workers (default the usable cores, or all on --server)")
	flags.Var(options.Choice(&j.Partition, partitions...), "partition", "how to spread the graph; the last four are for whole-graph programs (default auto)")
	flags.Var(options.Count(&j.GroupSize, maxWorkers), "group-size", "let `N` workers share one copy of the graph, and the groups share the sources (default the fewest that hold it, or all if --partition is given)")
	flags.Var(options.Func("", j.setMemory), "memory", "cap this process's memory at `SIZE`, such as 4GiB or 50% (default 80%)")
	flags.Var(options.Func("", j.Batches.set), "batches", "`auto|fit|N|A,B,C`: the fastest batches that fit, the largest that fit, N equal ones, or these sizes (default auto)")
	flags.Var(options.Choice(&j.Split, splits...), "split", "the unit of a batch (default auto)")
	flags.Var(options.Choice(&j.Spill, policies...), "spill", "when to move data to disk (default auto: when it does not fit)")
	flags.StringVar(&j.WorkDir, "work-dir", j.WorkDir, "put scratch files in `DIR` (default the system's temporary folder)")
	flags.BoolVar(&j.NoSpillCache, "no-spill-cache", j.NoSpillCache, "keep scratch files out of the system's page cache, to measure the disk")
	flags.Var(options.Func("", j.setMirror), "mirror", "`auto|off|DEGREE`: mirror vertices of at least this degree (default auto)")
	flags.Var(options.Choice(&j.Mode, modes...), "mode", "how to schedule a batch (default sync, unless the program needs another)")
	flags.StringVar(&j.Profile, "profile", j.Profile, "let hybrid mode predict from `FILE`, written by the profile command")
	flags.StringVar(&j.Checkpoint, "checkpoint", j.Checkpoint, "keep finished work in `DIR`; the same command goes on from there")
	flags.BoolVar(&j.DryRun, "dry-run", j.DryRun, "train, print the plan and its expected cost, and stop")
	flags.DurationVar(&j.LinkDelay, "link-delay", j.LinkDelay, "hold back every frame for `TIME`, to mimic a network")
	flags.Var(options.Func("", j.setLinkRate), "link-rate", "limit each worker's frames to `RATE`, such as 1Gbit, to mimic a network")
	flags.Var(options.Duration(&j.Wait), "wait", "wait up to `TIME` for the workers on --server (default 30s)")
}

// Flags binds the server's address and credentials.
func (s *Server) Flags(flags *flag.FlagSet) {
	flags.Var(options.Secret(&s.URL), "server", "use the NATS server at `URL`, or several with commas between")
	flags.Var(options.Secret(&s.Token), "token", "authenticate with `TOKEN`")
	flags.StringVar(&s.User, "user", s.User, "authenticate as the user `NAME`")
	flags.Var(options.Secret(&s.Password), "password", "the user's `PASSWORD`")
	flags.StringVar(&s.Creds, "creds", s.Creds, "authenticate with a NATS credentials `FILE`")
	flags.StringVar(&s.NKey, "nkey", s.NKey, "authenticate with the NKey seed in `FILE`")
	flags.StringVar(&s.TLSCA, "tlsca", s.TLSCA, "trust the certificate authorities in `FILE`")
	flags.StringVar(&s.TLSCert, "tlscert", s.TLSCert, "present the TLS certificate in `FILE`")
	flags.StringVar(&s.TLSKey, "tlskey", s.TLSKey, "the `FILE` with that certificate's private key")
}

func (j *Job) setMemory(text string) (err error) {
	j.Memory, err = parseMemory(text)
	return err
}

func (j *Job) setMirror(text string) error {
	switch degree, err := strconv.Atoi(text); {
	case text == "auto":
		j.Mirror = MirrorAuto
	case text == "off":
		j.Mirror = MirrorOff
	case err == nil && degree > 0:
		j.Mirror = degree
	default:
		return errors.New("want auto, off or a degree of 1 or more")
	}
	return nil
}

func (b *Batches) set(text string) error {
	if text == "auto" || text == "fit" {
		*b = Batches{Fit: text == "fit"}
		return nil
	}
	var sizes []int
	for item := range strings.SplitSeq(text, ",") {
		size, err := strconv.ParseInt(strings.TrimSpace(item), 10, 32)
		if err != nil || size < 1 {
			return errors.New("want auto, fit, a number of batches, or sizes such as 300,200,12, each 1 or more")
		}
		sizes = append(sizes, int(size))
	}
	if len(sizes) == 1 {
		*b = Batches{Count: sizes[0]}
	} else {
		*b = Batches{Sizes: sizes}
	}
	return nil
}
