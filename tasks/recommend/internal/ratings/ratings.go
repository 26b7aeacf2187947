// Package ratings reads a bipartite graph as users' ratings of items.
//
// Here and in package ridge, a product is rounded before it is added, so that
// every machine gets the same sums.
package ratings

import (
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks/recommend/internal/fetch"
)

// A Rating is what a user thinks of an item: 1 if as much as usual, 0 if nothing.
type Rating struct {
	Item  uint32
	Value float32
}

// A Holdout hides a share of the ratings, chosen by a seed.
type Holdout struct {
	Share float64
	Seed  uint64
}

// Hides reports whether a user's rating of an item is hidden.
func (h Holdout) Hides(user, item uint32) bool {
	return h.Share > 0 && h.draw(user, item) < h.Share
}

func (h Holdout) draw(user, item uint32) float64 {
	key := [2]uint64{h.Seed, uint64(user)<<32 | uint64(item)}
	return float64(xxhash.Sum64(raw.Bytes(key[:]))>>11) / (1 << 53)
}

// Append appends a user's ratings that are not hidden, one for each item, in
// vertex order. Ratings must have room for as many as the list has arcs.
//
// Repeats add up. A weight counts as its ratio x to the user's mean, so scales
// do not matter, and is then damped to 3x/(2+x), so that one item played a
// thousand times does not drown the rest. A weight that is not positive gets
// the value 0, unless all are 0, as in a log of mere visits.
func (h Holdout) Append(ratings []Rating, user uint32, list fetch.List) []Rating {
	first, unit := len(ratings), h.unit(user, list)
	for i, item := range list.Targets {
		value := float32(1)
		if unit > 0 {
			value = float32(list.Weight(i) / unit)
		}
		if last := len(ratings) - 1; last >= first && ratings[last].Item == item {
			ratings[last].Value += value
		} else if !h.Hides(user, item) {
			ratings = append(ratings, Rating{item, value})
		}
	}
	normalize(ratings[first:])
	return ratings
}

// unit returns the size of a user's largest weight that is not hidden; 0 if there is none.
func (h Holdout) unit(user uint32, list fetch.List) (largest float64) {
	if list.Weights.Whole == nil && list.Weights.Real == nil {
		return 0
	}
	for i, item := range list.Targets {
		if weight := math.Abs(list.Weight(i)); weight > largest && !h.Hides(user, item) {
			largest = weight
		}
	}
	return largest
}

func normalize(ratings []Rating) {
	sum, liked := 0.0, 0
	for i := range ratings {
		if value := ratings[i].Value; value > 0 {
			sum, liked = sum+float64(value), liked+1
		} else {
			ratings[i].Value = 0
		}
	}
	if liked == 0 {
		return
	}
	twiceMean := 2 * sum / float64(liked)
	for i, r := range ratings {
		ratings[i].Value = float32(3 * float64(r.Value) / (twiceMean + float64(r.Value)))
	}
}
