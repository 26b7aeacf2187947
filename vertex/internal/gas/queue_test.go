package gas

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volley/volley/internal/kit/buffer"
)

func TestQueueActsLikeAListScannedForItsFirstMaximum(t *testing.T) {
	type entry struct {
		vertex int
		at     level
	}
	const vertices = 50
	random, q := rand.New(rand.NewPCG(1, 1)), newQueue(&buffer.Arena{}, vertices)
	var naive []entry
	for range 20000 {
		v := random.IntN(vertices)
		switch i := slices.IndexFunc(naive, func(e entry) bool { return e.vertex == v }); {
		case i < 0:
			naive = append(naive, entry{v, levelOf(float64(random.IntN(7)-3) * 1e5)})
			q.push(v, naive[len(naive)-1].at)
		case random.IntN(2) == 0:
			q.remove(v, naive[i].at)
			naive = slices.Delete(naive, i, i+1)
		default:
			want := slices.MaxFunc(naive, func(a, b entry) int { return int(a.at) - int(b.at) })
			if got := q.pop(); got != want.vertex {
				t.Fatalf("popped %d, want %d", got, want.vertex)
			}
			naive = slices.DeleteFunc(naive, func(e entry) bool { return e == want })
		}
		if q.length != len(naive) {
			t.Fatalf("length %d, want %d", q.length, len(naive))
		}
	}
}
