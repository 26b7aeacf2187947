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
	if result.Shape != tasks.Pairs && result.Shape != tasks.Ranked || len(result.Columns) == 0 {
		return errors.New("an .npz file holds a matrix of sources by targets, and this result is not one" + advice)
	}
	for i, column := range result.Columns {
		if column.Kind == tasks.Label || i > 0 && slices.Contains(matrixArrays, column.Name) {
			return fmt.Errorf("an .npz file has no place for the column %q%s", column.Name, advice)
		}
	}
	return nil
}

// A matrixEncoder writes what scipy.sparse.save_npz writes for a CSR matrix of
// sources by vertices, and more arrays that SciPy passes over: the ids, and each
// further column in the order of the entries. An array's header gives its
// length, so the arrays wait on tapes until the end.
type matrixEncoder struct {
	out    io.Writer
	layout rows.Layout
	values []field
	deck   *deck

	rowStarts, targets *tape
	valueTapes         []*tape
	startedRows        int
	entries            int64
}

func openMatrix(target Target, layout rows.Layout) (encoder, error) {
	if err := target.Memory.Charge(memory.Messages, deflateMemory); err != nil {
		return nil, err
	}
	d, err := newDeck(target, 2+len(layout.Columns))
	if err != nil {
		return nil, err
	}
	return &matrixEncoder{out: target.Writer, layout: layout, values: fieldsOf(layout)[2:], deck: d,
		rowStarts: d.tapes[0], targets: d.tapes[1], valueTapes: d.tapes[2:]}, nil
}

func (e *matrixEncoder) write(block rows.Block) error {
	for _, source := range block.Sources {
		if int(source) != e.startedRows-1 {
			if err := e.startRow(int(source)); err != nil {
				return err
			}
		}
		e.entries++
	}
	if _, err := e.targets.Write(raw.Bytes(block.Vertices)); err != nil {
		return err
	}
	for i := range e.values {
		if err := writeValues(e.valueTapes[i], &e.values[i], block); err != nil {
			return err
		}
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
		if _, err := e.rowStarts.Write(start[:]); err != nil {
			return err
		}
	}
	return nil
}

func writeValues(to *tape, f *field, block rows.Block) error {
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
	if err := e.startRow(height); err != nil {
		return err
	}
	indexType := "<i4"
	if width > math.MaxInt32 {
		indexType = "<u4" // SciPy widens these as it loads them
	}
	arrays := []array{
		{name: "format", dtype: "|S3", length: scalar, fill: constant([]byte("csr"))},
		{name: "shape", dtype: "<i8", length: 2, fill: constant(raw.Bytes([]int64{int64(height), int64(width)}))},
		{name: "indptr", dtype: "<i8", length: int64(height) + 1, fill: e.rowStarts.play},
		{name: "indices", dtype: indexType, length: e.entries, fill: e.targets.play},
		nameArray("sources", e.layout.Sources),
		nameArray("targets", e.layout.Vertices),
	}
	for i, f := range e.values {
		a := array{name: f.name, dtype: "<i8", length: e.entries, fill: e.valueTapes[i].play}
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

func (e *matrixEncoder) release() { e.deck.erase() }
