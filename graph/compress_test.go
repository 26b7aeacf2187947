package graph_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/memory"
)

// zstdFrame stores text, uncompressed, in a frame that asks for a window of 2^bits bytes.
func zstdFrame(bits byte, text string) string {
	return "\x28\xb5\x2f\xfd\x00" + string([]byte{(bits - 10) << 3, byte(len(text))<<3 | 1, 0, 0}) + text
}

func TestJoinedAndPaddedArchives(t *testing.T) {
	const skippable, want = "\x50\x2a\x4d\x18\x04\x00\x00\x00abcd", "1>2; 2>3; 3"
	first, second, zeros := string(gzipped(t, []byte("1 2\n"))), string(gzipped(t, []byte("2 3\n"))), strings.Repeat("\x00", 5000)
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	// Blank lines make blocks of one repeated byte.
	long := string(encoder.EncodeAll(slices.Concat([]byte("1 2\n"), bytes.Repeat([]byte("\n"), 500_000)), nil))
	checkSamples(t, []sample{
		{name: "padded gzip", content: first + zeros + second + zeros, want: want},
		{name: "gzip and then garbage", content: first + zeros + "some other bytes", refusal: "not sound gzip"},
		{name: "second gzip member cut", content: first + second[:3], refusal: "truncated"},
		{name: "pzstd", content: skippable + zstdFrame(24, "1 2\n") + skippable + zstdFrame(24, "2 3\n") + skippable, want: want},
		{name: "growing windows", content: zstdFrame(10, "1 2\n") + zstdFrame(25, "2 3\n") + zeros, want: want},
		{name: "many blocks", content: long + zstdFrame(10, "2 3\n"), want: want},
		{name: "later window too large", content: long + zstdFrame(28, "2 3\n"), refusal: "window over the limit"},
		{name: "second frame cut", content: long + "\x28\xb5", refusal: "truncated"},
		{name: "skippable frame cut", content: long + skippable[:10], refusal: "truncated"},
	})
}

func TestEveryZstdWindowIsCharged(t *testing.T) {
	source := graph.Source{Reader: strings.NewReader(zstdFrame(10, "1 2\n") + zstdFrame(27, "2 3\n"))}
	if _, _, err := load(t, source, graph.Resources{Memory: memory.NewAccount(64 << 20)}); !errors.Is(err, memory.ErrLimit) {
		t.Errorf("got %v", err)
	}
}
