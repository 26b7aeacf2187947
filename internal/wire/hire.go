// Package wire is the protocol between a master and its workers.
//
// A master hires worker processes by NATS requests. Each process seats one
// worker per core, and from then on the master and the seats talk over the
// link: an [Order] down, a [Reply] up, and streams of edges, sources, rows and
// state beside them. No message names a file.
package wire

import (
	"time"

	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/outofcore"
)

// Protocol changes whenever master and worker can no longer be mixed.
const Protocol = 1

// MaxSeats bounds the size of a crew.
const MaxSeats = 1024

// Service is the name under which workers register with NATS's service API.
const Service = "volley"

// HostSubject returns where a worker process takes a [Request].
func HostSubject(host string) string { return "volley.worker." + host }

// A Request asks a worker process to do one of three things with a crew. Each
// may be repeated without harm.
type Request struct {
	Crew string
	// Join seats the process in the crew, at attempt 1.
	Join *Join `json:",omitempty"`
	// Attempt, if positive, abandons whatever the seats are doing for a new attempt.
	Attempt uint32 `json:",omitempty"`
	// Leave frees the job.
	Leave bool `json:",omitempty"`
}

// A Join describes a crew to a worker process.
type Join struct {
	Protocol int
	Version  string
	// Job stays the same when a master forms a new crew, which replaces its old one.
	Job, Task string
	// The process takes Seats seats from FirstSeat on, out of Workers in all.
	FirstSeat, Seats, Workers int
	Sizes                     link.Sizes
	Delay                     time.Duration
	Spill                     outofcore.Policy
}

// A Response answers a [Request].
type Response struct {
	// Busy says that another master came first.
	Busy    bool     `json:",omitempty"`
	Failure *Failure `json:",omitempty"`
}
