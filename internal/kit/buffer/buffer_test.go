package buffer

import (
	"errors"
	"slices"
	"testing"

	"github.com/volley/volley/internal/memory"
)

func TestPushAndAppendKeepTheirItemsAtTheLimit(t *testing.T) {
	account := memory.NewAccount(1000)
	arena := &Arena{Memory: memory.NewAccount(1000)}
	var pushed, appended, want []uint64
	var err error
	for i := range uint64(100) {
		if pushed, err = Push(account, pushed, i); err == nil {
			want = append(want, i)
		}
		appended = Append(arena, appended, i)
	}
	if len(want) != 64 || !slices.Equal(pushed, want) || !slices.Equal(appended, want) {
		t.Errorf("pushed %v, appended %v", pushed, appended)
	}
	if !errors.Is(err, memory.ErrLimit) || !errors.Is(arena.Err, memory.ErrLimit) || Make[byte](arena, 1) != nil {
		t.Errorf("got %v and %v", err, arena.Err)
	}
}

func TestResizingNeverHoldsTwoBuffers(t *testing.T) {
	account := memory.NewAccount(40000)
	defer account.Close()
	var items []uint64
	for _, count := range []int{3000, 0, 10, 4500, 4100} {
		var err error
		if items, err = Resize(account, items, count); err != nil {
			t.Fatal(err)
		}
		if Fill(items, 7); !slices.Equal(items, slices.Repeat([]uint64{7}, count)) {
			t.Errorf("%d items are not filled", count)
		}
		if items, err = Zeroed(account, items, count+1); err != nil || !slices.Equal(items, make([]uint64, count+1)) {
			t.Fatalf("%d items are not zero: %v", count+1, err)
		}
	}
}
