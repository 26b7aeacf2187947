package master

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/checkpoint"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/wire"
)

const markVersion = 1

// A mark is what a checkpoint's journal says after each batch.
type mark struct {
	Version       int
	Split         configs.Split
	Done, Batches int
	Position      position
	// Bucket holds States, whose records are keyed for this Grain.
	Bucket string
	Grain  int
	States []state
}

// A state is the workers' residual at some moment. Those of slices add up; one
// of a whole-graph program replaces those before it.
type state struct {
	Number int
	Slices int
}

func (s state) name() string { return fmt.Sprint("state-", s.Number) }

// A keeper holds what lets a job go on after losing a process: the rows in the
// checkpoint's journal, and the workers' state in JetStream. On a cluster it
// saves that state even without a checkpoint, since workers can be lost.
type keeper struct {
	*job
	journal *checkpoint.Journal // nil without --checkpoint
	states  *checkpoint.States  // nil until needed
	last    mark

	noJetStream bool
	nextSave    time.Time
}

func (j *job) openKeeper(l *layout) (*keeper, error) {
	k := &keeper{job: j, last: mark{Version: markVersion, Bucket: "volley-" + j.id}, nextSave: time.Now().Add(leastSavePeriod)}
	if j.Job.Checkpoint == "" || j.Job.DryRun {
		return k, nil
	}
	fingerprint, err := j.graph.Fingerprint()
	if err != nil {
		return nil, err
	}
	identity := sha256.New()
	_, _ = fmt.Fprintf(identity, "%q %d %d %q %q ", j.info.Name, fingerprint, j.Job.Seed, l.plan.Identity, l.plan.Queries) // a hash takes all
	identity.Write(raw.Bytes(j.sources))
	if k.journal, err = checkpoint.Open(j.Job.Checkpoint, identity.Sum(nil), len(l.plan.Result.Columns)); err != nil {
		return nil, err
	}
	if marks := k.journal.Marks(); len(marks) > 0 {
		if err := json.Unmarshal(marks[len(marks)-1], &k.last); err != nil || k.last.Version != markVersion {
			k.close()
			return nil, fault.Inputf("checkpoint %s was written by a later version of Volley", j.Job.Checkpoint)
		}
	}
	return k, nil
}

// resume writes the rows of finished batches again.
func (k *keeper) resume() error {
	if k.journal == nil {
		return nil
	}
	k.done, k.results.position, k.results.journal = k.last.Done, k.last.Position, k.journal.Append
	if k.report.ResumedBatches = k.last.Batches; k.last.Batches > 0 {
		k.Log.Info(fmt.Sprintf("resuming from %s after %d batches", k.Job.Checkpoint, k.last.Batches))
	}
	return k.journal.Resume(len(k.journal.Marks()), k.results.sink.Write)
}

// mark makes all that is finished durable.
func (k *keeper) mark() error {
	if k.journal == nil {
		return nil
	}
	m := &k.last
	m.Split, m.Done, m.Position, m.Batches = k.split, k.done, k.results.position, m.Batches+1
	payload, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return k.journal.Mark(payload)
}

func (k *keeper) keepsState() bool {
	outlivesBatch := k.info.WholeGraph || k.split == configs.ByWalks
	return outlivesBatch && (k.journal != nil || k.remote()) && !k.noJetStream && !k.Job.DryRun
}

// storeDir is where an embedded server keeps JetStream, if it needs it.
func (k *keeper) storeDir() string {
	if !k.keepsState() {
		return ""
	}
	return filepath.Join(k.Job.Checkpoint, "state")
}

func (k *keeper) connect(ctx context.Context) (err error) {
	if k.states != nil || !k.keepsState() {
		return nil
	}
	k.states, err = checkpoint.OpenStates(ctx, k.network.conn, k.last.Bucket)
	if k.noJetStream = errors.Is(err, checkpoint.ErrNoJetStream); k.noJetStream {
		k.Log.Warn(fmt.Sprintf("%v; a lost process will cost all the work so far", err))
		return nil
	}
	return k.stateError(err)
}

// reconnect is for after a fault, as the broker may have lost its store.
func (k *keeper) reconnect() { k.states = nil }

// stateError makes trouble with a remote store a fault to recover from.
func (k *keeper) stateError(err error) error {
	if err == nil || !k.remote() {
		return err
	}
	return fmt.Errorf("%w: %w", link.ErrBroken, err)
}

// A whole-graph program is saved this often, or less often if saving would
// take more than one part in saveOverhead of its time.
const (
	leastSavePeriod = time.Second
	saveOverhead    = 16
)

func (k *keeper) due() bool { return k.keepsState() && time.Now().After(k.nextSave) }

// saveState stores what the current batch has put in the workers' residual.
func (k *keeper) saveState(ctx context.Context, c *crew, slicesDone int) error {
	start := time.Now()
	if err := k.connect(ctx); err != nil || k.states == nil {
		return err
	}
	if err := c.orderAll(wire.Order{Export: true}); err != nil {
		return err
	}
	// The batch may have been saved before and then failed.
	kept := slices.DeleteFunc(k.last.States, func(s state) bool { return s.Slices > k.done })
	saved := state{Slices: slicesDone}
	if len(kept) > 0 {
		saved.Number = kept[len(kept)-1].Number + 1
	}
	k.last.States = kept
	err := k.states.Save(c.link.Context(), saved.name(), func(w io.Writer) error {
		for seat := range c.seats {
			if _, err := io.Copy(w, c.link.NewReader(seat)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return k.failure(c, err)
	}
	k.last.States, k.last.Grain = append(k.last.States, saved), c.plan.Grain
	k.nextSave = time.Now().Add(max(leastSavePeriod, saveOverhead*time.Since(start)))
	// The one before the newest stays, for a journal whose last mark is torn.
	if k.info.WholeGraph && len(kept) > 1 {
		k.last.States = k.last.States[1:]
		return k.stateError(k.states.Delete(ctx, kept[0].name()))
	}
	return nil
}

// failure prefers what ended the attempt to the error that followed from it.
func (k *keeper) failure(c *crew, err error) error {
	if cause := context.Cause(c.link.Context()); cause != nil {
		return cause
	}
	return k.stateError(err)
}

// restore gives a crew the saved state, and sets the job back to where that ends.
func (k *keeper) restore(ctx context.Context, c *crew) error {
	if !k.info.WholeGraph && k.split != configs.ByWalks {
		return nil
	}
	usable, err := k.usableStates(ctx, c.plan.Grain)
	if err != nil {
		return err
	}
	k.last.States, k.done = usable, 0
	if len(usable) == 0 {
		return nil
	}
	if k.done = usable[len(usable)-1].Slices; k.info.WholeGraph {
		usable = usable[len(usable)-1:]
	}
	for _, s := range usable {
		switch err := k.send(c, s); {
		case errors.Is(err, checkpoint.ErrDamaged):
			// The next attempt goes on from the states before this one.
			k.last.States = slices.DeleteFunc(k.last.States, func(other state) bool { return other.Number >= s.Number })
			return fmt.Errorf("%w: %w", link.ErrBroken, err)
		case err != nil:
			return k.failure(c, err)
		}
	}
	return nil
}

func (k *keeper) usableStates(ctx context.Context, grain int) (usable []state, err error) {
	if len(k.last.States) == 0 || k.last.Grain != grain {
		return nil, nil
	}
	if err := k.connect(ctx); err != nil || k.states == nil {
		return nil, err
	}
	for _, s := range k.last.States {
		switch stored, err := k.states.Has(ctx, s.name()); {
		case err != nil:
			return nil, k.stateError(err)
		case stored && s.Slices < k.total:
			usable = append(usable, s)
		case !k.info.WholeGraph:
			return usable, nil
		}
	}
	return usable, nil
}

// send streams a state to every seat, since any may now own its vertices.
func (k *keeper) send(c *crew, s state) error {
	stored, err := k.states.Load(c.link.Context(), s.name())
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }() // it was only read
	account := c.account.Sub(memory.Unlimited)
	defer account.Close()
	var streams []io.Writer
	for seat := range c.seats {
		buffer, err := memory.AllocDirty[byte](account, memory.Messages, len(c.stream))
		if err != nil {
			return err
		}
		streams = append(streams, c.link.NewWriter(seat, buffer))
	}
	if err := c.orderAll(wire.Order{Restore: true}); err != nil {
		return err
	}
	if _, err := io.Copy(io.MultiWriter(streams...), stored); err != nil {
		return err
	}
	for _, stream := range streams {
		if err := stream.(*link.Writer).Close(); err != nil {
			return err
		}
	}
	return nil
}

// finish ends a job that succeeded. Its rows stay in the journal.
func (k *keeper) finish(ctx context.Context) {
	k.dropStates(ctx)
	if journal := k.journal; journal != nil {
		k.journal, k.results.journal = nil, nil
		if err := journal.Close(); err != nil {
			k.Log.Warn(err.Error()) // the results are safe
		}
	}
}

func (k *keeper) dropStates(ctx context.Context) {
	if k.states == nil {
		return
	}
	ctx, stop := context.WithTimeout(ctx, 2*time.Second)
	defer stop()
	if err := k.states.Destroy(ctx); err != nil {
		k.Log.Warn(fmt.Sprintf("cannot remove bucket %s from the NATS server: %v", k.last.Bucket, err))
	}
	k.states = nil
}

func (k *keeper) close() {
	if k.journal == nil {
		k.dropStates(context.Background()) // nothing can resume from them
	} else {
		_ = k.journal.Close() // the job has failed for another reason already
	}
}
