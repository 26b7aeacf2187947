package memory

import (
	"errors"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/volley/volley/internal/machine"
)

func mustAlloc(t *testing.T, a *Account, purpose Purpose, size int) []byte {
	t.Helper()
	data, err := Alloc[byte](a, purpose, size)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryAncestorsLimitHolds(t *testing.T) {
	root := NewAccount(3 << 20)
	defer root.Close()
	left, right := root.Sub(2<<20), root.Sub(Unlimited)
	mustAlloc(t, left, State, 2<<20)
	for account, want := range map[*Account]LimitError{left: {Need: 4 << 20, Limit: 2 << 20}, right: {Need: 4 << 20, Limit: 3 << 20}} {
		_, err := Alloc[uint64](account, State, 2<<20/8)
		if got, ok := errors.AsType[*LimitError](err); !ok || *got != want || !errors.Is(err, ErrLimit) {
			t.Errorf("got %v, want %v", err, &want)
		}
	}
	if room := right.Room(); room != 1<<20 {
		t.Errorf("room is %d after refusals, which should cost nothing", room)
	}
	if _, err := Alloc[uint64](right, State, 1<<62); !errors.Is(err, ErrLimit) {
		t.Errorf("a size that overflows gave %v", err)
	}
}

func TestClosingFreesBuffersChargesAndChildren(t *testing.T) {
	root := NewAccount(Unlimited)
	defer root.Close()
	mustAlloc(t, root, Graph, 8)
	arena := root.Sub(Unlimited)
	mustAlloc(t, arena, State, 1<<20)
	mustAlloc(t, arena.Sub(Unlimited), Residual, 64)
	if err := arena.Charge(Messages, 1000); err != nil {
		t.Fatal(err)
	}
	arena.Close()
	want := Usage{Limit: Unlimited, Used: 8, Peak: 8 + 1<<20 + 64 + 1000, ByPurpose: [purposes]int64{Graph: 8}}
	if got := root.Usage(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestReusedMappingsAreZeroedAndStayBelowThePeak(t *testing.T) {
	a := NewAccount(1 << 30)
	defer a.Close()
	if err := a.Charge(Graph, 1<<28); err != nil { // from here on, no mapping is spared
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	var held [][]byte
	for range 500 {
		if len(held) > 0 && random.IntN(2) == 0 {
			i := random.IntN(len(held))
			Free(a, held[i])
			held = slices.Delete(held, i, i+1)
			continue
		}
		data := mustAlloc(t, a, State, 8<<random.IntN(19))
		if data[0] != 0 || data[len(data)-1] != 0 {
			t.Fatal("a buffer is not zeroed")
		}
		data[0], data[len(data)-1] = 1, 1
		held = append(held, data)
		mapped := a.Usage().Used
		for _, b := range a.tree.idle {
			mapped += int64(len(b.data))
		}
		if peak := a.Usage().Peak; mapped > peak {
			t.Fatalf("%d bytes are held or idle, and the peak is %d", mapped, peak)
		}
	}
}

func TestASmallJobFindsTheMappingsOfTheLast(t *testing.T) {
	if raceBuild {
		t.Skip("race builds keep no mappings")
	}
	const outgrown, last = 1<<20 - smallestMapping, 1 << 20
	root := NewAccount(1 << 30)
	defer root.Close()
	for range 3 {
		job := root.Sub(Unlimited)
		var items []byte
		err := job.Charge(Messages, 1<<20)
		for size := 8; size <= last && err == nil; size *= 2 {
			items, err = Grow(job, State, items, size)
		}
		job.Close()
		if kept := root.footprint(); err != nil || kept != outgrown+last {
			t.Fatalf("%d bytes are kept, want %d; %v", kept, outgrown+last, err)
		}
	}
	mustAlloc(t, root, Graph, 1<<28)
	if idle := root.footprint() - 1<<28; idle != 0 {
		t.Errorf("%d bytes are idle in an account that fills up", idle)
	}
}

func TestGrowKeepsItemsAndTakesSmallStepsWhenItMust(t *testing.T) {
	a := NewAccount(5 << 18)
	defer a.Close()
	var items []uint32
	var err error
	for err == nil {
		if items, err = Grow(a, State, items, 1); err == nil {
			items = append(items, uint32(len(items)))
		}
	}
	if !errors.Is(err, ErrLimit) || len(items) != 81<<11 || !slices.IsSorted(items) || items[len(items)-1] != 81<<11-1 {
		t.Errorf("%d items, then %v", len(items), err)
	}
}

type hoard struct {
	account *Account
	buffers [][]byte
}

func (h *hoard) Reclaim() (bool, error) {
	if len(h.buffers) == 0 {
		return false, nil
	}
	Free(h.account, h.buffers[0])
	h.buffers = h.buffers[1:]
	return true, nil
}

func TestAFullAccountReclaimsNoMoreThanItNeeds(t *testing.T) {
	root := NewAccount(4 << 20)
	defer root.Close()
	h := &hoard{account: root.Sub(Unlimited)}
	h.account.SetReclaimer(h)
	for range 4 {
		h.buffers = append(h.buffers, mustAlloc(t, h.account, Messages, 1<<20))
	}
	mustAlloc(t, root.Sub(Unlimited), State, 3<<19)
	if len(h.buffers) != 2 {
		t.Errorf("%d of 4 buffers are left, want 2", len(h.buffers))
	}
	if _, err := Alloc[byte](root, State, 3<<20); !errors.Is(err, ErrLimit) {
		t.Errorf("got %v when reclaiming all is not enough", err)
	}
}

func TestAShareIsPassedOnlyAfterReclaimingAndWithinItsParent(t *testing.T) {
	root := NewAccount(8 << 20)
	defer root.Close()
	share := root.Sub(Unlimited)
	SetShare(share, 2<<20)
	h := &hoard{account: share, buffers: [][]byte{mustAlloc(t, share, Messages, 1<<20)}}
	share.SetReclaimer(h)
	if mustAlloc(t, share, State, 5<<20); len(h.buffers) != 0 || share.Room() != 0 {
		t.Errorf("%d buffers were not reclaimed, and the room is %d", len(h.buffers), share.Room())
	}
	_, err := Alloc[byte](share, State, 4<<20)
	if got, ok := errors.AsType[*LimitError](err); !ok || *got != (LimitError{Need: 9 << 20, Limit: 8 << 20}) {
		t.Errorf("got %v", err)
	}
}

func TestGuardRefusesACapThatTheProcessAlreadyPasses(t *testing.T) {
	_, err := Guard(1 << 20)
	short, ok := errors.AsType[*LimitError](err)
	if !ok {
		t.Fatalf("got %v", err)
	}
	p, err := Guard(short.Need)
	if err != nil {
		t.Fatalf("the amount that was said to be needed is refused too: %v", err)
	}
	p.Close()
}

func TestUncountedMemoryLowersTheLimitWhileItLasts(t *testing.T) {
	if raceBuild {
		t.Skip("resident memory is mostly the race detector's")
	}
	// The smaller spike stays under the cap, but would not with a full account.
	for _, spike := range []int{96 << 20, 40 << 20} {
		resident, err := machine.Resident()
		if err != nil {
			t.Fatal(err)
		}
		p, err := Guard(resident + 64<<20)
		if err != nil {
			t.Fatal(err)
		}
		before := p.Account.Usage().Limit
		outside := NewAccount(Unlimited)
		scramble(mustAlloc(t, outside, State, spike))
		p.check(true)
		if during := p.Account.Usage().Limit; during > max(int64(64<<20-spike), leastAccount) {
			t.Errorf("beside %d bytes the limit went from %d to %d", spike, before, during)
		}
		outside.Close()
		for deadline := time.Now().Add(20 * time.Second); p.Account.Usage().Limit != before; time.Sleep(checkPeriod) {
			if time.Now().After(deadline) {
				t.Fatalf("the limit of %d stays at %d", before, p.Account.Usage().Limit)
			}
		}
		p.Close()
	}
}

func TestCapForGivesTheAccountItsBytes(t *testing.T) {
	first, err := Guard(1 << 40)
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	for _, counted := range []int64{leastAccount, 300 << 20, 1 << 30, 1 << 36} {
		p, err := Guard(first.CapFor(counted))
		if err != nil {
			t.Fatal(err)
		}
		if got := p.Account.Usage().Limit; !raceBuild && (got < counted || got > counted+2*startNoise) {
			t.Errorf("the account has %d bytes, not %d", got, counted)
		}
		p.Close()
		debug.FreeOSMemory()
	}
}

func TestRaceBuildsScrambleFreedAndDirtyBuffers(t *testing.T) {
	if !raceBuild {
		t.Skip("only under -race")
	}
	for _, size := range []int{64, 4 << 20} {
		a := NewAccount(Unlimited)
		freed, closed := mustAlloc(t, a, State, size), mustAlloc(t, a, State, size)
		dirty, err := AllocDirty[byte](a, State, size)
		if Free(a, freed); err != nil || slices.Contains(freed, 0) || slices.Contains(dirty, 0) {
			t.Errorf("a freed or dirty buffer of %d bytes has zeros (%v)", size, err)
		}
		if a.Close(); slices.Contains(closed, 0) {
			t.Errorf("a closed account's buffer of %d bytes has zeros", size)
		}
	}
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[int64]string{0: "0 B", 1536: "1.5 KiB", 300 << 20: "300 MiB", Unlimited: "8.0 EiB"} {
		if got := Format(bytes); got != want {
			t.Errorf("%d: got %q, want %q", bytes, got, want)
		}
	}
}
