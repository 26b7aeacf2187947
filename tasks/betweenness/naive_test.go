package betweenness

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/internal/testkit/enginetest"
)

const far = math.MaxInt / 4

// searchFrom returns the distance to each of n vertices, and the paths of that length.
func searchFrom(s, n int, weights map[[2]int]int) ([]int, []float64) {
	d, count := slices.Repeat([]int{far}, n), make([]float64, n)
	d[s], count[s] = 0, 1
	for changed := true; changed; {
		changed = false
		for arc, w := range weights {
			if d[arc[0]]+w < d[arc[1]] {
				d[arc[1]], changed = d[arc[0]]+w, true
			}
		}
	}
	order := make([]int, n)
	for v := range order {
		order[v] = v
	}
	slices.SortFunc(order, func(a, b int) int { return d[a] - d[b] })
	for i, v := range order {
		for _, u := range order[:i] {
			if w, ok := weights[[2]int{u, v}]; ok && d[u]+w == d[v] {
				count[v] += count[u]
			}
		}
	}
	return d, count
}

// naive follows the definition, with all distances and counts at hand: a
// vertex or an edge carries paths(s, it) * paths(it, t) of the paths from s to
// t. Weights must be whole tenths, and ids numbers.
func naive(g enginetest.Graph, sources []string, edges bool) map[string]float64 {
	weights, present := map[[2]int]int{}, map[int]bool{}
	for line := range strings.Lines(g.Text) {
		cells := append(strings.Fields(line), "1")
		u, _ := strconv.Atoi(cells[0])
		v, _ := strconv.Atoi(cells[1])
		weight, _ := strconv.ParseFloat(cells[2], 64)
		for i, arc := range [][2]int{{u, v}, {v, u}} {
			if old, tenths := weights[arc], int(math.Round(10*weight)); (i == 0 || g.Undirected) && (old == 0 || tenths < old) {
				weights[arc] = tenths
			}
		}
		present[u], present[v] = true, true
	}
	n := len(present)
	distance, paths := make([][]int, n), make([][]float64, n)
	for s := range n {
		distance[s], paths[s] = searchFrom(s, n, weights)
	}
	through := func(u, length, v int, ends bool) (sum float64) {
		for _, id := range sources {
			s, _ := strconv.Atoi(id)
			for t := range n {
				if distance[s][t] < far && distance[s][u]+length+distance[v][t] == distance[s][t] && (ends || u != s && u != t) {
					sum += paths[s][u] * paths[v][t] / paths[s][t]
				}
			}
		}
		if g.Undirected {
			return sum / 2
		}
		return sum
	}
	want := map[string]float64{}
	for v := 0; v < n && !edges; v++ {
		want[strconv.Itoa(v)] = through(v, 0, v, false)
	}
	for arc, w := range weights {
		if u, v := arc[0], arc[1]; edges && g.Undirected {
			want[strconv.Itoa(min(u, v))+","+strconv.Itoa(max(u, v))] += through(u, w, v, true)
		} else if edges {
			want[strconv.Itoa(u)+","+strconv.Itoa(v)] = through(u, w, v, true)
		}
	}
	return want
}

// values reads CSV into the last column of each row, by those before it.
func values(t *testing.T, csv string) map[string]float64 {
	t.Helper()
	got := map[string]float64{}
	for _, line := range strings.Fields(csv)[1:] {
		at := strings.LastIndex(line, ",")
		value, err := strconv.ParseFloat(line[at+1:], 64)
		if _, repeated := got[line[:at]]; err != nil || repeated {
			t.Fatalf("the row %q is malformed or repeated", line)
		}
		got[line[:at]] = value
	}
	return got
}

func agree(t *testing.T, what string, got, want map[string]float64) {
	t.Helper()
	for key, value := range want {
		if found, ok := got[key]; !ok || !(math.Abs(found-value) <= 1e-10*value) {
			t.Fatalf("%s: %s has %v, want %v", what, key, found, value)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d rows, want %d", what, len(got), len(want))
	}
}
