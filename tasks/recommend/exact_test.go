package recommend_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/volley/volley/internal/testkit/enginetest"
)

// A table holds each user's rating of each item.
type table map[string]map[string]float64

func randomTable(random *rand.Rand, users, items, ratings int, rating func() float64) table {
	t := table{}
	for range ratings {
		user := random.IntN(users)
		// Users like the items of their own kind, and all like the first few.
		item := random.IntN(1 + random.IntN(items))
		if random.IntN(4) > 0 {
			item += user%4 - item%4
		}
		t.add(fmt.Sprint(user), fmt.Sprint(item), rating())
	}
	return t
}

func (t table) add(user, item string, rating float64) {
	if t[user] == nil {
		t[user] = map[string]float64{}
	}
	t[user][item] = rating
}

func (t table) graph() enginetest.Graph {
	var text strings.Builder
	text.WriteString("user,item,rating\n")
	for _, user := range slices.Sorted(maps.Keys(t)) {
		for _, item := range slices.Sorted(maps.Keys(t[user])) {
			fmt.Fprintf(&text, "%s,%s,%v\n", user, item, t[user][item])
		}
	}
	return enginetest.Graph{Text: text.String()}
}

func (t table) counts() map[string]float64 {
	counts := map[string]float64{}
	for _, items := range t {
		for item := range items {
			counts[item]++
		}
	}
	return counts
}

// exact follows docs/methods.md with dense matrices, for a table of
// positive ratings in which no user has too many neighbours.
func (t table) exact(user string) map[string]float64 {
	counts := t.counts()
	items := slices.Sorted(maps.Keys(counts))
	rowOf := func(user string) []float64 {
		row, mean := make([]float64, len(items)), 0.0
		for _, rating := range t[user] {
			mean += rating / float64(len(t[user]))
		}
		for i, item := range items {
			x := t[user][item] / mean
			row[i] = 3 * x / (2 + x) * math.Pow(counts[item], -0.15)
		}
		return row
	}
	var ratings, squares float64
	for _, count := range counts {
		ratings, squares = ratings+count, squares+math.Pow(count, 0.7)
	}
	y, users := mat.NewVecDense(len(items), rowOf(user)), float64(len(t))
	var cells []float64
	for other := range t {
		if row := mat.NewVecDense(len(items), rowOf(other)); other != user && mat.Dot(row, y) > 0 {
			row.ScaleVec(math.Pow(float64(len(t[other]))*users/ratings, -0.25)*math.Sqrt(users/squares), row)
			cells = append(cells, row.RawVector().Data...)
		}
	}
	scores := map[string]float64{}
	if len(cells) == 0 {
		return scores
	}
	z := mat.NewDense(len(cells)/len(items), len(items), cells)
	var gram mat.Dense
	var products, weights, predicted mat.VecDense
	gram.Mul(z, z.T())
	for i := range len(cells) / len(items) {
		gram.Set(i, i, gram.At(i, i)+1.25+100/float64(len(t[user])))
	}
	products.MulVec(z, y)
	if err := weights.SolveVec(&gram, &products); err != nil {
		panic(err)
	}
	predicted.MulVec(z.T(), &weights)
	for i, item := range items {
		if _, seen := t[user][item]; !seen {
			scores[item] = max(predicted.AtVec(i), 0)
		}
	}
	return scores
}

// parse returns the scores of a job's rows.
func parse(t *testing.T, csv string) table {
	t.Helper()
	rows, ok := strings.CutPrefix(csv, "user,item,score\n")
	if !ok {
		t.Fatalf("no header in %.40q", csv)
	}
	scores := table{}
	for line := range strings.Lines(rows) {
		cells := strings.Split(strings.TrimSpace(line), ",")
		score, err := strconv.ParseFloat(cells[2], 64)
		if err != nil || !(score > 0) || scores[cells[0]][cells[1]] != 0 {
			t.Fatalf("the row %q has no positive score, or comes twice", line)
		}
		scores.add(cells[0], cells[1], score)
	}
	return scores
}
