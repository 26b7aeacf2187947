package master_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheGoInTheManualIsThatOfTheExamples(t *testing.T) {
	page, err := os.ReadFile("../docs/go.md")
	if err != nil {
		t.Fatal(err)
	}
	examples, err := os.ReadFile("example_test.go")
	if err != nil {
		t.Fatal(err)
	}
	words := func(text []byte) string { return strings.Join(strings.Fields(string(text)), " ") }
	blocks := regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllSubmatch(page, -1)
	for _, block := range blocks {
		if !strings.Contains(words(examples), words(block[1])) {
			t.Errorf("no example runs\n%s", block[1])
		}
	}
	if len(blocks) == 0 {
		t.Error("the page has no Go")
	}
}
