// Package wire is the protocol between a master and its workers.
//
// A master assigns worker processes to a worker group by NATS requests. Each
// process starts a worker thread per core, and from then on the master and the
// threads talk over the link: an [Order] down, a [Reply] up, and streams of
// edges, sources, rows and state beside them. No message names a file.
package wire

import (
	"strconv"

	"github.com/volley/volley/internal/broker"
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

// A Request asks a worker process to do one of four things with a group. Each
// may be repeated without harm.
type Request struct {
	Group string
	// Join makes the process a member of the group, at attempt 1.
	Join *Join `json:",omitempty"`
	// Attempt, if positive, abandons whatever the threads are doing for a new attempt.
	Attempt uint32 `json:",omitempty"`
	// Connect readies the direct links for the current attempt.
	Connect *Connect `json:",omitempty"`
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
	Emulation                         link.Emulation
	Spill                             outofcore.Policy
	NoSpillCache                      bool
	// Secret admits the group's members to each other's ports. TLS says that the
	// master uses it with the broker, and so must those.
	Secret string
	TLS    bool
}

// A Connect has a member open its links to those that listen. In later attempts
// it checks them, and frames go through the broker where one has failed.
type Connect struct {
	Peers []Peer
	// GiveUp counts every link as failed.
	GiveUp bool
}

// A Peer is a member that takes the frames for its partitions at a port of its own.
type Peer struct {
	First, Partitions int
	broker.PeerAddress
}

// A Detour says why frames for a partition go through the broker.
type Detour struct {
	To      int
	Problem string
}

// A Response answers a [Request].
type Response struct {
	// Busy says that another master came first.
	Busy    bool     `json:",omitempty"`
	Failure *Failure `json:",omitempty"`
	// Address answers a Join, if the process listens. Detours answer a Connect.
	Address *broker.PeerAddress `json:",omitempty"`
	Detours []Detour            `json:",omitempty"`
}
