package display

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestAWrappedTableFitsAndLosesNoWord(t *testing.T) {
	const words = "an edge list with a header and whole weights in its third column"
	for width, lines := range map[int]int{0: 4, 200: 4, 50: 5, 30: 7} {
		table := Table{Labels: 2, Wrap: width, Rows: [][]string{{"format", words}, {"edges", "12"}}}
		var page strings.Builder
		if err := PrintTables(&page, table); err != nil {
			t.Fatal(err)
		}
		top, _, _ := strings.Cut(page.String(), "\n")
		text := strings.Join(strings.Fields(strings.ReplaceAll(page.String(), "│", "")), " ")
		if width > 0 && utf8.RuneCountInString(top) > width || strings.Count(page.String(), "\n") != lines || !strings.Contains(text, words) {
			t.Errorf("within %d:\n%s", width, &page)
		}
	}
}
