package checkpoint

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
)

var identity = []byte("a graph and its settings")

type failer interface {
	Helper()
	Fatal(...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t failer, dir string, columns int) *Journal {
	t.Helper()
	j, err := Open(dir, identity, columns)
	must(t, err)
	return j
}

func join(blocks ...rows.Block) (all rows.Block) {
	for _, b := range blocks {
		all.Sources = append(all.Sources, b.Sources...)
		all.Vertices = append(all.Vertices, b.Vertices...)
		all.Values = append(all.Values, b.Values...)
	}
	return all
}

// expect resumes after one mark for each batch, and compares rows bit for bit.
func expect(t failer, j *Journal, batches ...rows.Block) {
	t.Helper()
	var got rows.Block
	must(t, j.Resume(len(batches), func(b rows.Block) error { got = join(got, b); return nil }))
	want := join(batches...)
	if !slices.Equal(got.Sources, want.Sources) || !slices.Equal(got.Vertices, want.Vertices) ||
		!bytes.Equal(raw.Bytes(got.Values), raw.Bytes(want.Values)) {
		t.Fatal("replayed", got.Len(), "rows that differ from the", want.Len(), "written")
	}
}

func randomBlock(random *rand.Rand, count, columns int) (b rows.Block) {
	awkward := []float64{0, math.Copysign(0, -1), 1, -1, 0.5, 1 << 32, 1<<32 - 1, 1 << 63, math.Inf(1), math.NaN(), 5e-324}
	var source uint32
	kinds := 1 + random.IntN(4) // so that some columns are whole, or narrow
	for range count {
		if random.IntN(5) == 0 {
			source = random.Uint32() >> random.IntN(32)
		}
		b.Sources = append(b.Sources, source)
		b.Vertices = append(b.Vertices, random.Uint32()>>random.IntN(32))
		for range columns {
			choices := [...]float64{
				float64(random.IntN(300)), float64(random.IntN(64)) / 64, awkward[random.IntN(len(awkward))], math.Float64frombits(random.Uint64()),
			}
			b.Values = append(b.Values, choices[random.IntN(kinds)])
		}
	}
	return b
}

func TestJournalAgreesWithAListOfBatches(t *testing.T) {
	parent := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(parent, "")
		must(t, err)
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		columns := rapid.IntRange(0, 3).Draw(t, "columns")
		j := open(t, dir, columns)
		var batches []rows.Block
		var unmarked rows.Block
		for range 12 {
			switch rapid.SampledFrom([]string{"append", "append", "mark", "mark", "reopen", "resume"}).Draw(t, "action") {
			case "append":
				block := randomBlock(random, rapid.SampledFrom([]int{0, 1, 40, 12000}).Draw(t, "rows"), columns)
				must(t, j.Append(block))
				unmarked = join(unmarked, block)
			case "mark":
				must(t, j.Mark([]byte{byte(len(batches))}))
				batches, unmarked = append(batches, unmarked), rows.Block{}
			case "reopen":
				must(t, j.Close())
				j, unmarked = open(t, dir, columns), rows.Block{}
			case "resume":
				batches, unmarked = batches[:rapid.IntRange(0, len(batches)).Draw(t, "keep")], rows.Block{}
				expect(t, j, batches...)
			}
			if marks := j.Marks(); len(marks) != len(batches) || len(marks) > 0 && int(marks[len(marks)-1][0]) != len(marks)-1 {
				t.Fatalf("marks %v after %d batches", marks, len(batches))
			}
		}
		expect(t, j, batches...)
		must(t, j.Close())
	})
}

// sample is what testdata/v1.journal holds, with the marks "batch 0" and "batch 1".
var sample = []rows.Block{
	{Sources: []uint32{0, 0, 1}, Vertices: []uint32{7, 3, 70000}, Values: []float64{0, 0.25, 300, 0.1, -2, math.Inf(1)}},
	{Sources: []uint32{2}, Vertices: []uint32{5}, Values: []float64{1, 1e300}},
}

func folderWith(t *testing.T, journal []byte) string {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, journalName), journal, 0o600))
	return dir
}

func versionOne(t *testing.T) []byte {
	journal, err := os.ReadFile("testdata/v1.journal")
	must(t, err)
	return journal
}

func TestVersionOneIsStillRead(t *testing.T) {
	j := open(t, folderWith(t, versionOne(t)), 2)
	if got := fmt.Sprintf("%s", j.Marks()); got != "[batch 0 batch 1]" {
		t.Errorf("marks %s", got)
	}
	expect(t, j, sample...)
	must(t, j.Close())
}

func TestDamageAnywhereFallsBackToTheLastWholeMark(t *testing.T) {
	whole := versionOne(t)
	firstMarkEnd := bytes.Index(whole, []byte("batch 0")) + len("batch 0") + checksumSize
	for at := range whole {
		cases := [][]byte{whole[:at]}
		if at >= len(newHeader(identity, 2)) {
			flipped := bytes.Clone(whole)
			flipped[at] ^= 0x10
			cases = append(cases, flipped)
		}
		if at == 0 {
			cases = append(cases, make([]byte, len(whole)))
		}
		kept := sample[:min(1, at/firstMarkEnd):min(1, at/firstMarkEnd)]
		for _, damaged := range cases {
			dir := folderWith(t, damaged)
			j := open(t, dir, 2)
			if len(j.Marks()) != len(kept) {
				t.Fatalf("damage at byte %d leaves %d marks, want %d", at, len(j.Marks()), len(kept))
			}
			must(t, errors.Join(j.Append(sample[1]), j.Mark(nil), j.Close()))
			j = open(t, dir, 2)
			expect(t, j, append(kept, sample[1])...)
			must(t, j.Close())
		}
	}
}

func TestJournalsOfOthersAreRefusedAndLeftAlone(t *testing.T) {
	changed := func(at int) []byte { j := versionOne(t); j[at]++; return j }
	for _, c := range []struct {
		content, identity []byte
		columns           int
		want              string
	}{
		{versionOne(t), []byte("other"), 2, "another graph or other settings"},
		{versionOne(t), identity, 1, "another graph or other settings"},
		{changed(len(magic)), identity, 2, "has format 2"},
		{changed(20), identity, 2, "damaged"},
		{[]byte("notes"), identity, 2, "not a Volley checkpoint"},
	} {
		dir := folderWith(t, c.content)
		_, err := Open(dir, c.identity, c.columns)
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if after, _ := os.ReadFile(filepath.Join(dir, journalName)); !bytes.Equal(after, c.content) {
			t.Errorf("%s: the file was changed", c.want)
		}
	}
}

func TestAFolderServesOneRunAtATime(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, 1)
	if _, err := Open(dir, identity, 1); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second run got %v", err)
	}
	must(t, first.Close())
	must(t, open(t, dir, 1).Close())
}

func TestAFailedReplayDropsNothing(t *testing.T) {
	j := open(t, folderWith(t, versionOne(t)), 2)
	full := errors.New("the output is full")
	if err := j.Resume(1, func(rows.Block) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	expect(t, j, sample...)
	must(t, j.Close())
}

func TestNoMarkFollowsAFailedWrite(t *testing.T) {
	dir := folderWith(t, versionOne(t))
	j := open(t, dir, 2)
	must(t, j.file.Close())
	_ = j.Append(randomBlock(rand.New(rand.NewPCG(1, 1)), 20000, 2)) // it may not know yet
	if err := j.Mark(nil); err == nil || !strings.Contains(err.Error(), "--checkpoint") || len(j.Marks()) != len(sample) {
		t.Errorf("got %v and %d marks", err, len(j.Marks()))
	}
	_ = j.Close() // the file is closed already
	j = open(t, dir, 2)
	expect(t, j, sample...)
	must(t, j.Close())
}

func FuzzDecodeRows(f *testing.F) {
	c := codec{columns: 2}
	f.Add(c.appendRows(nil, sample[0]))
	f.Fuzz(func(t *testing.T, payload []byte) {
		var block, again rows.Block
		if c.decodeRows(&block, payload) != nil {
			return
		}
		must(t, c.decodeRows(&again, c.appendRows(nil, block)))
		if !bytes.Equal(raw.Bytes(block.Values), raw.Bytes(again.Values)) || !slices.Equal(block.Vertices, again.Vertices) {
			t.Errorf("%v came back as %v", block, again)
		}
	})
}

func BenchmarkJournalOfHopCounts(b *testing.B) {
	var block rows.Block
	for vertex := range uint32(1 << 20) {
		block.Sources, block.Vertices = append(block.Sources, 3), append(block.Vertices, vertex)
		block.Values = append(block.Values, float64(vertex%7))
	}
	j := open(b, b.TempDir(), 1)
	for b.Loop() {
		must(b, errors.Join(j.Append(block), j.Mark(nil)))
	}
	written := float64(b.N * block.Len())
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/written, "ns/row")
	b.ReportMetric(float64(j.end.offset)/written, "B/row")
	must(b, j.Close())
}
