package frame

import (
	"errors"
	"slices"
	"testing"

	"github.com/volley/volley/tasks"
)

// loopback is an inbox of the frames that an outbox has sent.
type loopback [][]byte

func (l loopback) Receive(use func(from int, frame []byte) error) (err error) {
	for _, frame := range l {
		if err = use(0, frame); err != nil {
			break
		}
	}
	return err
}

func sent(send func(*tasks.Outbox)) (frames loopback, messages int64) {
	out := tasks.NewOutbox([][]byte{make([]byte, 0, tasks.MaxRecord)}, func(_ int, frame []byte) {
		frames = append(frames, slices.Clone(frame))
	})
	send(out)
	messages = out.Flush()
	return frames, messages
}

func count(n int) (words []uint64) {
	for i := range n {
		words = append(words, uint64(n+i))
	}
	return words
}

func TestItemsArriveInOrder(t *testing.T) {
	want := count(5000)
	frames, messages := sent(func(out *tasks.Outbox) {
		for _, item := range want {
			SendItem(out, 0, item)
		}
	})
	var got []uint64
	err := ReceiveItems(frames, func(_ int, items []uint64) error {
		got = append(got, items...)
		return nil
	})
	if err != nil || messages != 5000 || !slices.Equal(got, want) {
		t.Errorf("%d items in %d messages: %v", len(got), messages, err)
	}
}

func TestRecordsOfAnyLengthArriveWhole(t *testing.T) {
	lengths := []int{0, 1, MaxWords, MaxWords + 1, 3 * MaxWords, 2, 7}
	frames, messages := sent(func(out *tasks.Outbox) {
		for _, n := range lengths[:6] {
			Send(out, 0, 127, 1<<43+n, count(n))
		}
		copy(Begin(out, 0, 127, 1<<43+7, 7, 10), count(7))
	})
	var got []int
	box := Mailbox{Longest: 3 * MaxWords}
	for i := range frames { // pieces may come in different steps
		err := box.Receive(frames[i:i+1], func(_ int, tag Tag, key int, payload []uint64) error {
			got = append(got, len(payload))
			return Check(tag == 127 && slices.Equal(payload, count(key-1<<43)))
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if !slices.Equal(got, lengths) || messages != 16 {
		t.Errorf("got lengths %v in %d messages", got, messages)
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	frames, _ := sent(func(out *tasks.Outbox) { Send(out, 0, 0, 0, count(3)) })
	for name, c := range map[string]struct{ bytes, longest int }{"ragged": {31, 3}, "cut": {24, 3}, "too long": {32, 2}} {
		box := Mailbox{Longest: c.longest}
		err := box.Receive(loopback{frames[0][:c.bytes]}, func(int, Tag, int, []uint64) error { return nil })
		if !errors.Is(err, tasks.ErrBadFrame) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
