package recovery

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/results"
)

func TestTheDigestIsThatOfTheFirstRelease(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := make([]byte, 20_000)
	for i := range noise {
		noise[i] = byte(random.IntN(256))
	}
	for _, id := range []Identity{
		{Task: "a"},
		{Task: "b", Fingerprint: 5, Seed: 6, Plan: noise, Queries: []string{"x y", `"é`}},
		{Plan: []byte("." + strings.Repeat("é€𝄞", 2000))},
	} {
		want := sha256.Sum256(fmt.Appendf(nil, "%q %d %d %q %q ", id.Task, id.Fingerprint, id.Seed, id.Plan, id.Queries))
		if !bytes.Equal(id.digest(), want[:]) {
			t.Errorf("the digest of task %q has changed", id.Task)
		}
	}
}

func TestAPartialSourceIsResumedOnlyIfItsRowsRepeat(t *testing.T) {
	for repeatable, want := range map[bool]int{true: 2, false: 1} {
		config := Config{Dir: t.TempDir(), Repeatable: repeatable, Log: slog.New(slog.DiscardHandler)}
		c, err := Open(config)
		if err != nil {
			t.Fatal(err)
		}
		err = errors.Join(
			c.Append(rows.Block{Sources: []uint32{0}, Vertices: []uint32{0}}), c.Mark(configs.BySources, 1, results.Position{Source: 1, Total: 1}),
			c.Append(rows.Block{Sources: []uint32{1}, Vertices: []uint32{0}}), c.Mark(configs.BySources, 1, results.Position{Source: 1, Rows: 1, Total: 2}),
		)
		c.Close()
		if err != nil {
			t.Fatal(err)
		}
		if c, err = Open(config); err != nil {
			t.Fatal(err)
		}
		replayed := 0
		err = c.Replay(func(block rows.Block) error {
			replayed += block.Len()
			return nil
		})
		if at := c.Resumed().Position; err != nil || replayed != want || at.Total != int64(want) {
			t.Errorf("repeatable %v: %d rows replayed up to %+v: %v", repeatable, replayed, at, err)
		}
		c.Close()
	}
}

func TestFaultsInARowEndAJobAndProgressForgivesThem(t *testing.T) {
	p := Policy{Remote: true}
	for range 3 {
		for i := 1; i < maxFaults; i++ {
			if remedy, err := p.AfterBatch(link.ErrBroken); remedy != Rerun || err != nil {
				t.Fatalf("fault %d: %v, %v", i, remedy, err)
			}
		}
		p.Progressed()
	}
	var err error
	for range maxFaults {
		_, err = p.AfterGroup(link.ErrBroken)
	}
	if _, again := p.AfterGroup(err); err == nil || again == nil {
		t.Errorf("the last fault gives %v, and then %v", err, again)
	}
}

func TestAWorkerThatFailsTheSameWayTwiceIsSetAside(t *testing.T) {
	lost := func(process, problem string, suspect bool) error {
		return &cluster.WorkerError{Failure: &wire.Failure{Message: problem, Link: true}, Process: process, Suspect: suspect}
	}
	p := Policy{Remote: true}
	for i, step := range []struct {
		failure error // nil for progress
		want    Remedy
	}{
		{lost("a", "silent", true), Rerun},
		{lost("b", "silent", true), Rerun},
		{lost("a", "gone", true), Rerun},
		{lost("a", "silent", false), Rerun},
		{},
		{lost("a", "silent", true), Rerun},
		{lost("a", "silent", true), Replace},
		{lost("a", "silent", true), Rerun}, // it was the last resort
	} {
		if step.failure == nil {
			p.Progressed()
			continue
		}
		remedy, err := p.AfterBatch(step.failure)
		if err != nil {
			remedy, err = p.AfterGroup(err)
		}
		if remedy != step.want || err != nil {
			t.Fatalf("step %d: remedy %d, want %d: %v", i, remedy, step.want, err)
		}
	}
	if aside := p.SetAside(); len(aside) != 1 || aside["a"] == nil {
		t.Errorf("set aside: %v", aside)
	}
}

func TestRowsThatWereHalfWrittenAreNotTriedAgain(t *testing.T) {
	var p Policy
	failure := &results.WriteError{Cause: &memory.LimitError{}}
	_, afterBatch := p.AfterBatch(failure)
	_, afterGroup := p.AfterGroup(failure)
	if !errors.Is(afterBatch, memory.ErrLimit) || !errors.Is(afterGroup, memory.ErrLimit) {
		t.Errorf("got %v and %v", afterBatch, afterGroup)
	}
}
