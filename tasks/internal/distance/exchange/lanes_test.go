package exchange

import (
	"slices"
	"testing"

	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/vector"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/internal/distance/search"
)

func TestALaneIsSentOnceIfThereIsMemoryToKnowThat(t *testing.T) {
	const blank, head, lane = 1 << 62, 9, 8
	// Its one local id is a copy.
	part := &csr.Partition{Workers: 1, CopyOwner: []uint16{0}}
	for limit, want := range map[int64][]int{1 << 20: {head + lane, head + lane}, 1: {head + lane, head + 2*lane, head + 2*lane}} {
		account := memory.NewAccount(limit)
		x := NewLanes[uint64](&search.Job{Part: part}, blank)
		x.Reset(account, 1, vector.LineWords)
		var sizes []int
		out := tasks.NewOutbox([][]byte{make([]byte, 0, tasks.MaxRecord)}, func(_ int, frame []byte) { sizes = append(sizes, len(frame)) })
		row := slices.Repeat([]uint64{blank}, vector.LineWords)
		for _, fallen := range []int{2, 5, 5} {
			row[fallen] = 7
			x.Send(out, 0, []uint32{0}, row)
			out.Flush()
		}
		if account.Close(); !slices.Equal(sizes, want) {
			t.Errorf("with %d bytes of memory, records of %v bytes; want %v", limit, sizes, want)
		}
	}
}
