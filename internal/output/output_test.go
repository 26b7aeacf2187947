package output

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/internal/testkit/effort"
	"github.com/volley/volley/tasks"
)

// tight is enough for every format, and makes each use small buffers.
const tight = 10 << 20

func roundTrip(t *testing.T, s sample, target Target) {
	t.Helper()
	check(t, s.writeTo(target, 1000))
	got, want := readBack(t, target.Path, s.Layout), s.cells()
	if len(got) != len(want) {
		t.Fatalf("read %d rows, want %d", len(got), len(want))
	}
	for row := range want {
		if !slices.Equal(got[row], want[row]) {
			t.Fatalf("row %d is %+v, want %+v", row, got[row], want[row])
		}
	}
}

func TestEveryResultReadsBackFromEveryFormat(t *testing.T) {
	for name, result := range results {
		for _, ending := range endings {
			if CheckShape("result"+ending, result) != nil {
				continue
			}
			for _, count := range []int{0, 5, 3000} {
				t.Run(fmt.Sprint(name, ending, count), func(t *testing.T) {
					roundTrip(t, randomSample(result, awkwardIDs, count), fileTarget(t, ending, memory.Unlimited))
				})
			}
		}
	}
}

func TestLongIDsAndWideRowsOutgrowNoBuffer(t *testing.T) {
	effort.Large(t)
	long := labels{"a", strings.Repeat("é\"", 40000), strings.Repeat("x", 3000), "b"}
	wide := tasks.Result{}
	for i := range 300 {
		wide.Columns = append(wide.Columns, tasks.Column{Name: fmt.Sprint("f", i)})
	}
	for _, ending := range endings {
		t.Run(ending, func(t *testing.T) {
			roundTrip(t, randomSample(paths, long, 20), fileTarget(t, ending, tight))
			roundTrip(t, randomSample(wide, awkwardIDs, 600), fileTarget(t, ending, 4*tight))
		})
	}
}

func TestBytesDependOnNeitherBlocksNorMemoryNorCores(t *testing.T) {
	s := randomSample(paths, numbered(5000), 50000)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, ending := range endings {
		t.Run(ending, func(t *testing.T) {
			runtime.GOMAXPROCS(1)
			small := fileTarget(t, ending, tight)
			roundTrip(t, s, small)
			if columnar := ending == ".npz" || ending == ".parquet"; columnar != (small.Scratch.Written() > 0) {
				t.Errorf("%d bytes went to scratch files", small.Scratch.Written())
			}
			runtime.GOMAXPROCS(7)
			for _, blockSize := range []int{37, 32 << 10} {
				large := fileTarget(t, ending, memory.Unlimited)
				check(t, s.writeTo(large, blockSize))
				if !bytes.Equal(readFile(t, small.Path), readFile(t, large.Path)) {
					t.Errorf("blocks of %d rows give other bytes", blockSize)
				}
			}
		})
	}
}

func TestAllMemoryIsTakenAtOpen(t *testing.T) {
	s := randomSample(scores, numbered(5000), 40000)
	for _, ending := range endings {
		target := fileTarget(t, ending, memory.Unlimited)
		sink, err := Open(target, s.Layout)
		check(t, err)
		target.Memory.SetLimit(target.Memory.Usage().Used)
		check(t, s.feed(5000, sink.Write))
		check(t, sink.Commit())

		if _, err := Open(fileTarget(t, ending, 1000), s.Layout); !errors.Is(err, memory.ErrLimit) {
			t.Errorf("%s with no memory: %v", ending, err)
		}
	}
}

func TestParquetStartsNewRowGroups(t *testing.T) {
	effort.Large(t)
	s, target := randomSample(hops, numbered(100), parquetGroupRows+3), fileTarget(t, ".parquet", tight)
	check(t, s.writeTo(target, 30000))
	type row struct {
		Hops int64 `parquet:"hops"`
	}
	got, err := parquet.ReadFile[row](target.Path)
	check(t, err)
	if !slices.EqualFunc(got, s.Values, func(r row, want float64) bool { return float64(r.Hops) == want }) {
		t.Error("other values came back")
	}
}

func TestParquetFooterCountsAgainstMemory(t *testing.T) {
	effort.Large(t)
	s, target := randomSample(hops, numbered(100), parquetGroupRows), fileTarget(t, ".parquet", tight)
	opened, err := Open(target, s.Layout)
	check(t, err)
	defer opened.Abort()
	opened.(*sink).encoder.(*parquetEncoder).footerCredit = 0 // as after many row groups
	target.Memory.SetLimit(target.Memory.Usage().Used)
	if err := s.feed(30000, opened.Write); !errors.Is(err, memory.ErrLimit) {
		t.Errorf("got %v", err)
	}
}

func TestIntegerFormatsRefuseWhatTheyWouldChange(t *testing.T) {
	for _, ending := range []string{".parquet", ".npz"} {
		s := randomSample(hops, numbered(5), 1)
		s.Values[0] = 1 << 63
		if err := s.writeTo(fileTarget(t, ending, tight), 1); err == nil || !strings.Contains(err.Error(), "64-bit") {
			t.Errorf("%s: %v", ending, err)
		}
	}
}

func pythonWithSciPy(t *testing.T) string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import scipy").Run() == nil {
			return python
		}
	}
	t.Skip("no python3 with SciPy")
	return ""
}

func TestSciPyFindsTheSameNumbers(t *testing.T) {
	const script = `
import sys, numpy, scipy.sparse
matrix, file = scipy.sparse.load_npz(sys.argv[1]), numpy.load(sys.argv[1], allow_pickle=False)
matrix.check_format()
print(matrix.format, matrix.shape)
sources, targets, entries = file["sources"], file["targets"], matrix.tocoo()
for s, t, distance, p in zip(entries.row, entries.col, entries.data, file["previous"]):
    print(sources[s], targets[t], distance, targets[p] if p >= 0 else None)`
	s := sample{
		Layout: rows.Layout{Result: paths, Sources: labels{"007", "none", "東京"}, Vertices: labels{"007", "a,b", "東京", "far"}},
		Block:  rows.Block{Sources: []uint32{0, 0, 2}, Vertices: []uint32{0, 1, 2}, Values: []float64{0, -1, 0.1, 0, 1e-9, 1}},
	}
	const want = "csr (3, 4)\n007 007 0.0 None\n007 a,b 0.1 007\n東京 東京 1e-09 a,b\n"
	target := fileTarget(t, ".npz", tight)
	check(t, s.writeTo(target, 2))
	printed, err := exec.Command(pythonWithSciPy(t), "-X", "utf8", "-c", script, target.Path).CombinedOutput()
	if err != nil || strings.ReplaceAll(string(printed), "\r", "") != want {
		t.Errorf("Python printed\n%s(%v), want\n%s", printed, err, want)
	}
}
