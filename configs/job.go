// Package configs holds a job's settings, their defaults and their validation.
package configs

import (
	"time"

	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

// A Job says which sources to compute and how to run. In every field but Seed
// the zero value is the default.
type Job struct {
	// At most one of these chooses the sources. With none, every vertex is one.
	Sources     []string
	SourcesFile string
	Sample      int
	// Seed fixes all random choices. The command's default is 1.
	Seed uint64

	// Workers is the number of workers in this process or, with a server, of
	// worker processes. Zero means the usable cores, or all that answer.
	Workers   int
	Partition Partition
	// GroupSize is how many workers share one copy of a partitioned graph; the
	// groups share the sources. Zero means all or, if the partitioning is
	// automatic, the fewest that hold the graph.
	GroupSize int
	// Memory caps this process's resident memory, in bytes. Zero means 80% of
	// the machine's or the container's limit.
	Memory  int64
	Batches Batches
	Split   Split
	Spill   outofcore.Policy
	WorkDir string
	// NoSpillCache keeps the job's scratch files out of the system's page cache.
	NoSpillCache bool
	// Mirror is the least degree that is mirrored, [MirrorAuto] or [MirrorOff].
	Mirror int
	Mode   tasks.Mode
	// Profile is a file from `volley profile`, which spares hybrid mode its sampling.
	Profile    string
	Checkpoint string
	DryRun     bool
	// LinkDelay holds back every frame between the workers and their master, to
	// mimic a network.
	LinkDelay time.Duration
	// LinkRate, if positive, limits what each worker thread sends, and what it
	// receives, to so many bits a second.
	LinkRate int64

	Server Server
	// Wait is how long to wait for workers. Zero means 30 seconds.
	Wait time.Duration
}

// Values of [Job.Mirror] that are not a degree.
const (
	MirrorAuto = 0
	MirrorOff  = -1
)

// Partition is a way to spread the graph over workers.
type Partition string

// The partitionings, spelled as --partition takes them. The last four are
// vertex cuts, for whole-graph programs.
const (
	AutoPartition Partition = "auto"
	Hash          Partition = "hash"
	Locality      Partition = "locality"
	Replicate     Partition = "replicate"
	RandomCut     Partition = "random-cut"
	Grid          Partition = "grid"
	Oblivious     Partition = "oblivious"
	Coordinated   Partition = "coordinated"
)

// IsVertexCut reports whether p places edges rather than vertices.
func (p Partition) IsVertexCut() bool {
	return p == RandomCut || p == Grid || p == Oblivious || p == Coordinated
}

// Split is the unit of a batch.
type Split string

// The units, spelled as --split takes them.
const (
	AutoSplit Split = "auto"
	BySources Split = "sources"
	ByWalks   Split = "walks"
)

// Batches says how to cut a job. At most one field is set; with none, the
// planner picks the fastest batches that fit.
type Batches struct {
	Fit   bool  // each batch the largest that fits
	Count int   // so many equal batches
	Sizes []int // exactly these
}

// Server says how to reach a NATS server. The names are those of the nats CLI.
type Server struct {
	// URL may list several servers, with commas. Empty means an embedded one.
	URL                    string
	Token, User, Password  string
	Creds, NKey            string
	TLSCA, TLSCert, TLSKey string
}
