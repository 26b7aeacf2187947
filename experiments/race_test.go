package experiments

import (
	"strings"
	"testing"

	"github.com/volley/volley/graph"
)

func TestAPeerThatDisagreesIsAnError(t *testing.T) {
	g, err := graph.Load(t.Context(), graph.Source{Reader: strings.NewReader("a b\n")}, graph.Resources{})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		job          string
		ours, theirs []float64
		agree        bool
	}{
		{"distances", []float64{1, 5, 5}, []float64{1, 5, 5}, true},
		{"distances", []float64{1, 5, 5}, []float64{1, 6, 5}, false},
		{"khop", nil, []float64{1}, false},
		{"ppr", []float64{0, 0.52, 1, 0.48}, []float64{1, 0.51, 0, 0.49}, true},
		{"ppr", []float64{0, 0.9, 1, 0.1}, []float64{1, 0.9, 0, 0.1}, false},
	} {
		course := course{race: race{Job: c.job}, ids: g.IDs, sources: []uint32{0}}
		err := course.compare(lap{Answers: map[int][]float64{0: c.ours}}, lap{Answers: map[int][]float64{0: c.theirs}})
		if (err == nil) != c.agree {
			t.Errorf("%+v: %v", c, err)
		}
	}
	sums := course{race: race{Job: "betweenness"}, ids: g.IDs}
	if err := sums.compare(lap{Sums: []float64{0, 2}}, lap{Sums: []float64{0, 2.001}}); err == nil || !strings.Contains(err.Error(), "vertex b") {
		t.Errorf("sums that differ: %v", err)
	}
}
