// Package wire is the protocol between a master and its workers.
//
// A master assigns worker processes to a worker group by NATS requests. Each
// process starts a worker thread per core, and from then on the master and the
// threads talk over the link: an [Order] down, a [Reply] up, and streams of
// edges, sources, rows and state beside them. No message names a file.
package wire

import (
	"strconv"
	"time"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/outofcore"
)

// Protocol changes whenever master and worker can no longer be mixed.
const Protocol = 2

// MaxThreads bounds the size of a group.
const MaxThreads = 1024

// Service is the name under which workers register with NATS's service API.
const Service = "volley"

// ProcessSubject returns where a worker process takes a [Request].
func ProcessSubject(id string) string { return "volley.worker." + id }

// TeamName returns the name of the link of one of a group's teams.
func TeamName(group string, team int) string { return group + "-" + strconv.Itoa(team) }

// A Request asks a worker process to do one of three things with a group. Each
// may be repeated without harm.
type Request struct {
	Group string
	// Join makes the process a member of the group, at attempt 1.
	Join *Join `json:",omitempty"`
	// Attempt, if positive, abandons whatever the threads are doing for a new attempt.
	Attempt uint32 `json:",omitempty"`
	// Leave frees all that the process holds for the group.
	Leave bool `json:",omitempty"`
}

// A Join describes a group to a worker process.
type Join struct {
	Protocol int
	Version  string
	// Session stays the same when a master forms a new group, which replaces its
	// old one. Task is the first that the group will run.
	Session, Task string
	// The group cuts the graph into Workers partitions, of which the process
	// holds Partitions from First on. It runs a thread on each for each team.
	First, Partitions, Workers, Teams int
	Sizes                             link.Sizes
	Delay                             time.Duration
	Spill                             outofcore.Policy
}

// A Response answers a [Request].
type Response struct {
	// Busy says that another master came first.
	Busy    bool     `json:",omitempty"`
	Failure *Failure `json:",omitempty"`
}
