package settings

import (
	"strings"

	"github.com/xrash/smetrics"
)

// Nearest returns the name that a mistyped word most likely stands for.
func Nearest(word string, names []string) (nearest string, ok bool) {
	best := 0.85 // below this, a suggestion misleads more often than it helps
	for _, name := range names {
		if likeness := smetrics.JaroWinkler(strings.ToLower(word), name, 0.7, 4); likeness > best {
			nearest, best = name, likeness
		}
	}
	return nearest, nearest != ""
}
