package flat

import (
	"errors"
	"slices"
	"testing"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

func TestRangesOfASet(t *testing.T) {
	const size = 140
	for from := range size {
		for to := from; to <= size; to++ {
			var want []int
			for i := from; i < to; i++ {
				want = append(want, i)
			}
			added, all := NewSet(&Arena{}, size), NewSet(&Arena{}, size)
			added.AddRange(from, to)
			all.AddRange(0, size)
			if !slices.Equal(slices.Collect(added.Range(0, size)), want) || !slices.Equal(slices.Collect(all.Range(from, to)), want) {
				t.Fatalf("wrong members from %d to %d", from, to)
			}
			if all.RemoveRange(from, to); all.Count() != size-len(want) || from < to && all.Has(from) {
				t.Fatalf("wrong members after removing %d to %d", from, to)
			}
		}
	}
}

// oneFrame is an inbox with a frame from worker 0.
type oneFrame []byte

func (f oneFrame) Receive(use func(int, []byte) error) error { return use(0, f) }

func TestRecordsOfAnyLengthSurviveBeingCutIntoFrames(t *testing.T) {
	lengths := []int{0, 1, pieceWords, pieceWords + 1, 3, 3 * pieceWords, 2}
	payload := func(i int) []uint64 {
		words := make([]uint64, lengths[i])
		for w := range words {
			words[w] = uint64(w*7 + i)
		}
		return words
	}
	mailbox, received := Mailbox{Longest: slices.Max(lengths)}, 0
	out := tasks.NewOutbox([][]byte{raw.Bytes(make([]uint64, tasks.MaxRecord/8))[:0]}, func(_ int, frame []byte) {
		err := mailbox.Receive(oneFrame(frame), func(_ int, tag Tag, key int, words []uint64) bool {
			defer func() { received++ }()
			return tag == Tag(127-received) && key == 1<<43+received && slices.Equal(words, payload(received))
		})
		if err != nil {
			t.Fatalf("record %d: %v", received-1, err)
		}
	})
	for i := range lengths {
		Send(out, 0, Tag(127-i), 1<<43+i, payload(i))
	}
	if messages := out.Flush(); received != len(lengths) || int(messages) != received {
		t.Errorf("%d records received and %d counted", received, messages)
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	for name, frame := range map[string][]byte{
		"cut short":       raw.Bytes([]uint64{2, 0}),
		"not whole words": raw.Bytes([]uint64{0, 0})[:12],
		"too long":        raw.Bytes([]uint64{continued | 2, 0, 0, 1, 0}),
	} {
		mailbox := Mailbox{Longest: 2}
		if err := mailbox.Receive(oneFrame(frame), func(int, Tag, int, []uint64) bool { return true }); !errors.Is(err, tasks.ErrBadFrame) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
