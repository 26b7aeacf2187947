package wire

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/tasks"
)

// ErrMalformed matches every message that breaks the protocol.
var ErrMalformed = errors.New("a malformed message arrived")

// An Order tells a thread what to do next. Exactly one field is set.
type Order struct {
	// Load is followed by a stream with the owners' table, if they are listed, and
	// one of [csr.Arcs] records, unless the graph is preloaded. The first team
	// loads for all. Answer: Loaded.
	Load *Load `json:",omitempty"`
	// Install starts a job on a thread that got a Load, and is followed by a
	// stream with the task's spec. Answer: Installed.
	Install *Install `json:",omitempty"`
	// Uninstall ends the job on every thread, and keeps the graph. Answer: Uninstalled.
	Uninstall bool `json:",omitempty"`
	// Prepare opens an attempt. Answer: Ready.
	Prepare *Prepare `json:",omitempty"`
	// Restore is followed by a stream of residual records, as Export sends them.
	Restore bool `json:",omitempty"`

	// Seed is followed by a stream of sources. The master then drives the steps.
	Seed *Batch `json:",omitempty"`
	// Step runs one superstep. Answer: BarrierReport.
	Step *Step `json:",omitempty"`
	// RunAsync runs steps without barriers until the next order. Answer: a BarrierReport
	// whenever the thread runs out of work, and now and then meanwhile.
	RunAsync *RunAsync `json:",omitempty"`
	// Quiesce ends an asynchronous run. Answer: a BarrierReport with Quiesced set.
	Quiesce bool `json:",omitempty"`
	// Save has the kernel replace the residual with its state.
	Save bool `json:",omitempty"`
	// Harvest is answered by a stream of rows.
	Harvest bool `json:",omitempty"`
	// Sum is answered by a stream of rows: the sums of the whole batch, as source 0.
	Sum bool `json:",omitempty"`

	// Share is followed by a stream of sources, which the thread computes alone.
	// Answer: a stream of rows, then Shared.
	Share *Batch `json:",omitempty"`

	// Export is answered by a stream of the residual records of this batch.
	Export bool `json:",omitempty"`
	// Finish ends the batch. Answer: Usage.
	Finish *Finish `json:",omitempty"`
}

// Load hands a thread its partition.
type Load struct {
	csr.Outline
	// Preloaded says that the process has the whole graph already.
	Preloaded bool
}

// Install hands a partition its task.
type Install struct {
	Task     string
	SpecSize int
	// Columns is the number of values in a row.
	Columns int
	// SourceLimit is above every source of the job.
	SourceLimit int
}

// Prepare says which residual records are still good: those of slices before KeepSlices.
type Prepare struct{ KeepSlices int }

// Batch is a [tasks.Batch] less its sources, with what a kernel needs to start.
type Batch struct {
	First, Count       int
	SliceFrom, SliceTo int
	Grain, Tier        int
	Mode               tasks.Mode
}

// Step starts a superstep once Expect[w] frames in all have come from each worker w.
type Step struct {
	Expect           []int64
	Totals           Exact[tasks.Aggregates]
	Settled, Pausing bool
}

// RunAsync starts barrier-free steps.
type RunAsync struct {
	Totals Exact[tasks.Aggregates]
	// Frequent asks for reports often enough to steer hybrid mode by.
	Frequent bool
}

// Finish ends a batch, whose residual records are dropped if it is the Last slice.
type Finish struct{ Last bool }

// A Reply is what a thread answers. Exactly one field is set.
type Reply struct {
	Loaded        *Loaded        `json:",omitempty"`
	Installed     *struct{}      `json:",omitempty"`
	Uninstalled   *struct{}      `json:",omitempty"`
	Ready         *Ready         `json:",omitempty"`
	BarrierReport *BarrierReport `json:",omitempty"`
	Shared        *Shared        `json:",omitempty"`
	Usage         *Usage         `json:",omitempty"`
}

// Loaded counts a partition's copies, and those of them that are mirrors.
type Loaded struct{ Copies, Mirrors int }

// Ready gives the memory that a thread holds for the whole job, and its budget beyond that.
type Ready struct{ Fixed, Budget int64 }

// A BarrierReport is a thread's state between two steps. Its counts run from the start of the batch.
type BarrierReport struct {
	Vote Exact[tasks.Vote]
	// Frames sent to each worker, and handed to the kernel from each.
	Sent, Consumed    []int64
	Messages, Work    int64
	Busy              float64 // seconds spent in steps
	Quiesced, CanSave bool
}

// Shared ends a share.
type Shared struct {
	Steps    int // of the grain that took most
	RowBytes int64
}

// Usage is what a batch cost a thread.
type Usage struct {
	Peak, Working, Residual int64
	Messages, NetworkBytes  int64
	Spilled                 int64
	DiskBusy, DiskQueue     float64
	Notes                   map[string]Exact[float64]
}

// Include adds another thread's traffic and notes, and keeps the greater memory.
func (u *Usage) Include(other Usage) {
	u.Peak, u.Working, u.Residual = max(u.Peak, other.Peak), max(u.Working, other.Working), max(u.Residual, other.Residual)
	u.Messages, u.NetworkBytes, u.Spilled = u.Messages+other.Messages, u.NetworkBytes+other.NetworkBytes, u.Spilled+other.Spilled
	u.DiskBusy, u.DiskQueue = max(u.DiskBusy, other.DiskBusy), max(u.DiskQueue, other.DiskQueue)
	for name, note := range other.Notes {
		if u.Notes == nil {
			u.Notes = map[string]Exact[float64]{}
		}
		u.Notes[name] = Exact[float64]{u.Notes[name].Value + note.Value}
	}
}

// Exact carries a fixed-size value bit for bit, as JSON has no infinities.
type Exact[T any] struct{ Value T }

// MarshalText implements [encoding.TextMarshaler].
func (e Exact[T]) MarshalText() ([]byte, error) {
	data, err := binary.Append(nil, binary.LittleEndian, &e.Value)
	return base64.StdEncoding.AppendEncode(nil, data), err
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (e *Exact[T]) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	if err == nil {
		_, err = binary.Decode(data, binary.LittleEndian, &e.Value)
	}
	return err
}

// Send sends an order or a reply.
func Send[T Order | Reply](e *link.Endpoint, to int, message T) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	return e.SendControl(to, body)
}

// Receive waits for the next order or reply.
func Receive[T Order | Reply](e *link.Endpoint) (from int, message T, err error) {
	m, err := e.Control.Pop(e.Context())
	if err != nil {
		return 0, message, err
	}
	if err := json.Unmarshal(m.Body, &message); err != nil {
		return 0, message, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return m.From, message, nil
}
