package results

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
)

type numbered int

func (n numbered) Len() int                          { return int(n) }
func (numbered) Append(text []byte, _ uint32) []byte { return text }

var errCut = errors.New("the worker is lost")

// A cutStream gives each source its number of rows, all with one value, and
// fails after so many frames.
type cutStream struct {
	counts       []int
	value        float64
	frames       int
	source, next int
}

func (s *cutStream) Next() ([]byte, error) {
	for s.source < len(s.counts) && s.next == s.counts[s.source] {
		s.source, s.next = s.source+1, 0
	}
	if s.frames--; s.frames < 0 {
		return nil, errCut
	}
	if s.source == len(s.counts) {
		return nil, io.EOF
	}
	count := min(s.counts[s.source]-s.next, 5000)
	frame := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(s.source)), uint32(count))
	for range count {
		frame = binary.LittleEndian.AppendUint64(frame, math.Float64bits(s.value))
	}
	for i := range count {
		frame = binary.LittleEndian.AppendUint32(frame, uint32(s.next+i))
	}
	s.next += count
	return append(frame, make([]byte, count%2*4)...), nil
}

func TestNoSourceHasRowsOfTwoRuns(t *testing.T) {
	for seed := range uint64(effort.Trials(30)) {
		random := rand.New(rand.NewPCG(seed, 0))
		counts, total := make([]int, 1+random.IntN(6)), 0
		for i := range counts {
			counts[i] = []int{0, 7, 20_001, valuesPerBlock, 90_000}[random.IntN(5)]
			total += counts[i]
		}
		repeatable := seed%3 == 0
		got := make([][]float64, len(counts))
		scratch := outofcore.NewDir(t.TempDir())
		c, err := NewCollector(Config{
			Layout:     rows.Layout{Result: tasks.Result{Columns: make([]tasks.Column, 1)}, Sources: numbered(len(counts)), Vertices: numbered(90_000)},
			Repeatable: repeatable, Spool: outofcore.NewSpool(nil, scratch, []outofcore.Policy{outofcore.Off, outofcore.Always}[seed%2]),
			Write: func(block rows.Block) error {
				for i, source := range block.Sources {
					if int(block.Vertices[i]) != len(got[source]) {
						t.Fatalf("seed %d: row %d of source %d is of vertex %d", seed, len(got[source]), source, block.Vertices[i])
					}
					got[source] = append(got[source], block.Values[i])
				}
				return nil
			},
		})
		if err != nil {
			t.Fatal(err)
		}
		for run := 1; ; run++ {
			stream := &cutStream{counts: counts, value: float64(run), frames: random.IntN(8 * run)}
			if err := c.Collect([]Stream{stream}, 0, len(counts)); err == nil {
				break
			} else if !errors.Is(err, errCut) {
				t.Fatal(err)
			}
		}
		if at, err := c.Flush(); err != nil || at != (Position{Source: len(counts), Total: int64(total)}) {
			t.Errorf("seed %d: ended at %+v, %v, for %v", seed, at, err, counts)
		}
		for source, values := range got {
			if len(values) != counts[source] || !repeatable && len(values) > 0 && values[0] != values[len(values)-1] {
				t.Errorf("seed %d: source %d has %d of its %d rows, or mixes runs", seed, source, len(values), counts[source])
			}
		}
		if err := scratch.Close(); err != nil {
			t.Error(err)
		}
	}
}
