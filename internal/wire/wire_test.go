package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"testing"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/tasks"
)

func overTheWire[T any](t *testing.T, sent T) (received T) {
	t.Helper()
	body, err := json.Marshal(sent)
	if err == nil {
		err = json.Unmarshal(body, &received)
	}
	if err != nil {
		t.Fatal(err)
	}
	return received
}

func TestAVoteKeepsItsInfinities(t *testing.T) {
	vote := tasks.Vote{Active: 1 << 60, Progress: 0.1, NextPhase: true, Aggregates: tasks.NoAggregates()}
	if got := overTheWire(t, BarrierReport{Vote: Exact[tasks.Vote]{vote}}).Vote.Value; got != vote {
		t.Errorf("got %+v, want %+v", got, vote)
	}
}

func TestAFailureKeepsItsKind(t *testing.T) {
	kinds := []error{memory.ErrLimit, tasks.ErrNextTier, link.ErrBroken, fault.ErrInput}
	causes := []error{&memory.LimitError{Need: 2, Limit: 1}, tasks.ErrNextTier, link.ErrBroken, fault.Inputf("bad"), errors.New("other")}
	for i, cause := range causes {
		sent := fmt.Errorf("while testing: %w", cause)
		got := overTheWire(t, NewFailure(sent))
		for k, kind := range kinds {
			if errors.Is(got, kind) != (i == k) || got.Error() != sent.Error() {
				t.Errorf("%q arrived as %q, and matching %q is %v", sent, got, kind, i != k)
			}
		}
	}
}

func FuzzCutRows(f *testing.F) {
	f.Add([]byte{7, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xf0, 0x3f, 9, 0, 0, 0, 0, 0, 0, 0}, uint8(1))
	f.Add([]byte{7, 0, 0, 0, 255, 255, 255, 255}, uint8(3))
	f.Fuzz(func(t *testing.T, frame []byte, columns uint8) {
		rows, rest, err := CutRows(append(make([]byte, 0, len(frame)+16), frame...), int(columns))
		if err == nil && (len(rest) >= len(frame) || len(rows.Values) != len(rows.Vertices)*int(columns)) {
			t.Errorf("%d rows with %d values, and %d of %d bytes left", len(rows.Vertices), len(rows.Values), len(rest), len(frame))
		}
	})
}
