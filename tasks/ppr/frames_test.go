package ppr_test

import (
	"context"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/ppr"
)

// forging slips a frame into the first inbox of worker 0.
type forging struct {
	*ppr.Task
	frame []byte
}

func (f forging) Install(ctx context.Context, site tasks.Site) (tasks.Launcher, error) {
	launch, err := f.Task.Install(ctx, site)
	if err != nil || site.Partition.Index != 0 {
		return launch, err
	}
	return func(env tasks.Env) (tasks.Kernel, error) {
		kernel, err := launch(env)
		return &forger{Kernel: kernel, frame: f.frame}, err
	}, nil
}

type forger struct {
	tasks.Kernel
	inbox tasks.Inbox
	frame []byte
}

func (f *forger) Step(s *tasks.Step) error {
	f.inbox, s.Inbox = s.Inbox, f
	defer func() { s.Inbox = f.inbox }()
	return f.Kernel.Step(s)
}

func (f *forger) Receive(use func(int, []byte) error) error {
	aligned := raw.Bytes(make([]uint64, len(f.frame)/8+1))
	frame := aligned[:copy(aligned, f.frame)]
	f.frame = nil
	if err := use(1, frame); err != nil {
		return err
	}
	return f.inbox.Receive(use)
}

func runForged(t *testing.T, push bool, frame []byte) error {
	task := ppr.New()
	if task.Walks = 16; push {
		task = newPush(1e-3)
	}
	job := configs.Job{Sample: 3, Workers: 2, Partition: configs.Hash, Mirror: 3, Batches: configs.Batches{Count: 1}}
	_, _, err := enginetest.Try(t.Context(), forging{task, frame}, testGraphs()[7], job)
	return err
}

func words(values ...uint32) (frame []byte) {
	for _, value := range values {
		frame = binary.LittleEndian.AppendUint32(frame, value)
	}
	return frame
}

// The upper halves of some float64 values.
const one, half, minusHalf, notANumber = 0x3ff00000, 0x3fe00000, 0xbfe00000, 0x7ff80000

// record returns a frame of one record, as package frame lays it out.
func record(tag, key uint32, payload ...uint32) []byte {
	return append(words(key<<20|tag<<13|uint32(len(payload)/2), 0), words(payload...)...)
}

var badFrames = []struct {
	name  string
	push  bool
	frame []byte
}{
	{"part of a header", false, words(0)},
	{"fewer walks than announced", false, record(0, 0, 0, 0, 0, 0)[:16]},
	{"no such cohort", false, record(0, 3, 0, 0)},
	{"no such member", false, record(0, 0, 1<<6, 0)},
	{"a walk at another's vertex", false, record(0, 0, 45, 0)},
	{"part of a header", true, words(0)},
	{"no such tag", true, record(2, 0)},
	{"a mass without a vertex", true, record(0, 0, 0, half)},
	{"no such source", true, record(0, 3, 0, half, 0, 0)},
	{"no such vertex", true, record(0, 0, 0, half, 60, 0)},
	{"negative mass", true, record(0, 0, 0, minusHalf, 0, 0)},
	{"mass that is no number", true, record(0, 0, 0, notANumber, 0, 0)},
	{"a part of no vertex", true, record(1, 0, 0, half, 0, one, 1, 0, 60, 0)},
	{"a part with no scale", true, record(1, 0, 0, half, 0, 0, 1, 0, 0, 0)},
	{"a part that comes twice", true, record(1, 0, 0, half, 0, one, 1, 0, 0, 0, 0, half, 0, one, 1, 0, 0, 0)},
}

func TestBadFramesAreRefused(t *testing.T) {
	for _, c := range badFrames {
		if err := runForged(t, c.push, c.frame); err == nil || !strings.Contains(err.Error(), tasks.ErrBadFrame.Error()) {
			t.Errorf("%s: got %v", c.name, err)
		}
	}
}

func FuzzFrames(f *testing.F) {
	for _, c := range badFrames {
		f.Add(c.push, c.frame)
	}
	f.Add(false, record(0, 0, 0, 0))
	f.Add(true, record(0, 0, 0, half, 0, 0))
	f.Fuzz(func(t *testing.T, push bool, frame []byte) {
		err := runForged(t, push, frame)
		if err != nil && !strings.Contains(err.Error(), tasks.ErrBadFrame.Error()) && !strings.Contains(err.Error(), "stops of the walks") {
			t.Fatal(err)
		}
	})
}
