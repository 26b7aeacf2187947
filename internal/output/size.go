package output

import (
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/shirou/gopsutil/v3/disk"

	"github.com/volley/volley/internal/atomicfile"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

const (
	hugeOutput = 10 << 30
	// The size is forecast each time that so many more rows have come. It is two
	// of Parquet's row groups, whose bytes are known only when they end.
	forecastPeriod = 2 * parquetGroupRows
	npzRowBytes    = 12
)

// A rowCount follows the rows of a result, to tell how many there will be.
type rowCount struct {
	layout rows.Layout
	seen   int64
	source int // of the last row
}

func (c *rowCount) add(block rows.Block) {
	c.seen, c.source = c.seen+int64(block.Len()), int(block.Sources[block.Len()-1])
}

// forecast scales the rows so far up to all sources, if they come source by source.
func (c *rowCount) forecast() (total float64, ok bool) {
	if c.layout.Shape == tasks.PerVertex || unordered(c.layout.Result) {
		return 0, false
	}
	// The last source may not be whole, so this errs low.
	return float64(c.seen) / float64(c.source+1) * float64(c.layout.Sources.Len()), true
}

// A sizeWatch warns, while there is time to stop, of output that will be huge or will not fit.
type sizeWatch struct {
	rowCount
	path string
	log  *slog.Logger
	// free returns the bytes that are left where the output goes, if that is known.
	free func(path string) (bytes int64, known bool)

	to      io.Writer
	written atomic.Int64 // an encoder may write on another goroutine

	nextLook           int64
	saidHuge, saidFull bool
}

func newSizeWatch(target Target, layout rows.Layout) *sizeWatch {
	return &sizeWatch{rowCount: rowCount{layout: layout}, path: target.Path, log: target.Log, free: freeSpace, to: target.Writer, nextLook: forecastPeriod}
}

func freeSpace(path string) (bytes int64, known bool) {
	if path == "" || atomicfile.IsStream(path) {
		return 0, false
	}
	path, err := atomicfile.Resolve(path)
	if err != nil {
		return 0, false
	}
	usage, err := disk.Usage(filepath.Dir(path))
	if err != nil || usage.Total == 0 {
		return 0, false
	}
	return int64(usage.Free), true
}

func (w *sizeWatch) Write(data []byte) (int, error) {
	w.written.Add(int64(len(data)))
	return w.to.Write(data)
}

// see is told of each block that the encoder has taken.
func (w *sizeWatch) see(block rows.Block) {
	if w.add(block); w.seen < w.nextLook || w.saidFull {
		return
	}
	w.nextLook = w.seen + forecastPeriod
	total, ok := w.forecast()
	if !ok {
		return
	}
	written := w.written.Load()
	rowBytes := float64(written) / float64(w.seen)
	if strings.EqualFold(filepath.Ext(w.path), ".npz") { // it is written at the end
		rowBytes = npzRowBytes
	}
	size := int64(min(total*rowBytes, 1<<62))
	expected := fmt.Sprintf("the output will have about %s rows and take about %s", roughly(total), memory.Format(size))
	if free, known := w.free(w.path); known && size-written > free {
		w.saidFull = true
		w.log.Warn(fmt.Sprintf("%s, but the disk has only %s free; %s", expected, memory.Format(free), shrinkers(w.layout.Result)))
	} else if size >= hugeOutput && !w.saidHuge {
		w.saidHuge = true
		w.log.Warn(expected + "; " + shrinkers(w.layout.Result))
	}
}

// shrinkers names the flags that leave a result with fewer rows.
func shrinkers(result tasks.Result) string {
	flags := ""
	if len(result.Columns) > 0 {
		flags = map[string]string{
			"distance": "--summary, --top, --targets, --max-distance, ", "hops": "--summary, fewer --hops, ", "score": "a smaller --top, ",
		}[result.Columns[0].Name]
	}
	return flags + "--sources or --sample would shrink it"
}

// roughly writes an estimate to two digits.
func roughly(count float64) string {
	for _, unit := range []struct {
		size float64
		name string
	}{{1e12, "trillion"}, {1e9, "billion"}, {1e6, "million"}} {
		if count >= 10*unit.size {
			return fmt.Sprintf("%.0f %s", count/unit.size, unit.name)
		} else if count >= unit.size {
			return fmt.Sprintf("%.1f %s", count/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%.0f", count)
}
