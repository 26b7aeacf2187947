package output

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/internal/rows"
	"github.com/volley/volley/tasks"
)

// matrixArrays are the arrays that every matrix file has.
var matrixArrays = []string{"format", "shape", "indptr", "indices", "data", "sources", "targets"}

func matrixHolds(result tasks.Result) error {
	const advice = "; use .parquet or .csv"
	// Rows in any order may repeat a pair, and with more columns they are a table, such as routes.
	if result.Shape == tasks.Summary || result.Shape == tasks.PerVertex || len(result.Columns) == 0 || unordered(result) && len(result.Columns) > 1 {
		return errors.New("an .npz file holds a matrix of sources by targets, and this result is not one" + advice)
	}
	for i, column := range result.Columns {
		if column.Kind == tasks.Label || i > 0 && slices.Contains(matrixArrays, column.Name) {
			return fmt.Errorf("an .npz file has no place for the column %q%s", column.Name, advice)
		}
	}
	return nil
}

// unordered reports whether a result's sources may fall from one row to the next.
func unordered(result tasks.Result) bool { return result.Shape == tasks.Edges || result.Best > 0 }

// A matrixEncoder writes what scipy.sparse.save_npz writes for a matrix of
// sources by vertices, in CSR form or, for rows in any order, in COO form. It
// adds arrays that SciPy passes over: the ids, and each further column in the
// order of the entries. An array's header gives its length,
// so the arrays wait in spill buffers until the end.
type matrixEncoder struct {
	out    io.Writer
	layout rows.Layout
	values []field
	spill  *spillFile

	// sources holds where each row starts or, in COO form, the row of each entry.
	sources, targets *spillBuffer
	valueBuffers     []*spillBuffer
	startedRows      int
	entries          int64
}

func openMatrix(target Target, layout rows.Layout) (encoder, error) {
	if err := target.Memory.Charge(memory.Messages, deflateMemory); err != nil {
		return nil, err
	}
	d, err := newSpillFile(target, 2+len(layout.Columns))
	if err != nil {
		return nil, err
	}
	return &matrixEncoder{out: target.Writer, layout: layout, values: fieldsOf(layout)[2:], spill: d,
		sources: d.buffers[0], targets: d.buffers[1], valueBuffers: d.buffers[2:]}, nil
}

func (e *matrixEncoder) write(block rows.Block) error {
	if err := e.writeSources(block.Sources); err != nil {
		return err
	}
	if _, err := e.targets.Write(raw.Bytes(block.Vertices)); err != nil {
		return err
	}
	for i := range e.values {
		if err := writeValues(e.valueBuffers[i], &e.values[i], block); err != nil {
			return err
		}
	}
	return nil
}

func (e *matrixEncoder) writeSources(sources []uint32) error {
	if unordered(e.layout.Result) {
		e.entries += int64(len(sources))
		_, err := e.sources.Write(raw.Bytes(sources))
		return err
	}
	for _, source := range sources {
		if int(source) != e.startedRows-1 {
			if err := e.startRow(int(source)); err != nil {
				return err
			}
		}
		e.entries++
	}
	return nil
}

// startRow also starts the empty rows before this one.
func (e *matrixEncoder) startRow(row int) error {
	if row < e.startedRows {
		return fmt.Errorf("rows of source %d came after those of source %d", row, e.startedRows-1)
	}
	var start [8]byte
	binary.LittleEndian.PutUint64(start[:], uint64(e.entries))
	for ; e.startedRows <= row; e.startedRows++ {
		if _, err := e.sources.Write(start[:]); err != nil {
			return err
		}
	}
	return nil
}

func writeValues(to *spillBuffer, f *field, block rows.Block) error {
	var buffer [512]uint64
	words := buffer[:0]
	for row := range block.Len() {
		value := f.value(block, row)
		word := math.Float64bits(value)
		if f.kind != tasks.Real {
			if f.optional {
				value = max(value, -1)
			}
			whole, err := f.whole(value)
			if err != nil {
				return err
			}
			word = uint64(whole)
		}
		if words = append(words, word); len(words) == cap(words) || row == block.Len()-1 {
			if _, err := to.Write(raw.Bytes(words)); err != nil {
				return err
			}
			words = buffer[:0]
		}
	}
	return nil
}

func (e *matrixEncoder) finish() error {
	height, width := e.layout.Sources.Len(), e.layout.Vertices.Len()
	indexType := "<i4"
	if max(height, width) > math.MaxInt32 {
		indexType = "<u4" // SciPy widens these as it loads them
	}
	form := "coo"
	sources := array{name: "row", dtype: indexType, length: e.entries, fill: e.sources.copyTo}
	targets := array{name: "col", dtype: indexType, length: e.entries, fill: e.targets.copyTo}
	if !unordered(e.layout.Result) {
		if err := e.startRow(height); err != nil {
			return err
		}
		form, targets.name = "csr", "indices"
		sources.name, sources.dtype, sources.length = "indptr", "<i8", int64(height)+1
	}
	arrays := []array{
		{name: "format", dtype: "|S3", length: scalar, fill: constant([]byte(form))},
		{name: "shape", dtype: "<i8", length: 2, fill: constant(raw.Bytes([]int64{int64(height), int64(width)}))},
		sources,
		targets,
		nameArray("sources", e.layout.Sources),
		nameArray("targets", e.layout.Vertices),
	}
	for i, f := range e.values {
		a := array{name: f.name, dtype: "<i8", length: e.entries, fill: e.valueBuffers[i].copyTo}
		if i == 0 {
			a.name = "data"
		}
		if f.kind == tasks.Real {
			a.dtype = "<f8"
		}
		arrays = append(arrays, a)
	}
	return writeArrays(e.out, arrays)
}

func (e *matrixEncoder) release() { e.spill.reset() }
