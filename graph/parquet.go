package graph

import (
	"bytes"
	"io"
	"slices"

	"github.com/volley/volley/graph/internal/build"
	"github.com/volley/volley/graph/internal/columnar"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

// randomAccess returns the content of a binary input. Unless that is a plain
// file, it is read into memory from account.
func (in *input) randomAccess(account *memory.Account) (content io.ReaderAt, size int64, err error) {
	if in.File != nil {
		return in.File, in.Size, nil
	}
	data, err := in.ReadAll(account)
	return bytes.NewReader(data), int64(len(data)), err
}

func (l *loader) readParquet(in *input) error {
	account := l.limits.Memory.Sub(memory.Unlimited)
	defer account.Close()
	content, size, err := in.randomAccess(account)
	if err != nil {
		return err
	}
	file, err := columnar.Open(in.Name, content, size, account)
	if err != nil {
		return err
	}
	if l.table == nil {
		c, err := l.chooseColumns(schema{file: in.Name, names: file.Names, numeric: file.Numeric})
		if err != nil {
			return err
		}
		l.table = &table{columns: c, header: file.Names}
	} else if !slices.Equal(file.Names, l.table.header) {
		return fault.Inputf("the columns of %s differ from those of the parts before it", in.Name)
	}
	t := l.table
	wanted := []int{t.source, t.target, t.weight, t.kind}
	if l.Unweighted {
		wanted[2] = columnar.Absent
	}
	if l.Undirected || t.kind != none && !file.Textual[t.kind] {
		wanted[3] = columnar.Absent
	}
	workers, err := file.Prepare(wanted, len(l.parsers))
	if err != nil {
		return err
	}
	err = build.Parallel(l.ctx, workers, file.Groups(), func(worker, group int) error {
		return file.Each(l.ctx, group, l.parsers[worker].parseRecord)
	})
	l.noteRows(l.takeTallies())
	return err
}

// parseRecord reads a row whose cells are source, target, weight and type.
func (p *parser) parseRecord(row *columnar.Row) (err error) {
	var ends [2][]byte
	for side := range ends {
		if ends[side], err = row.Text(side); err != nil {
			return err
		}
	}
	weight := 1.0
	if row.Wanted(2) {
		if weight, err = row.Number(2); err != nil {
			return fault.Inputf("%w; --unweighted ignores weights", err)
		}
		if flaw := p.loader.flawOf(weight); flaw != "" {
			return row.Errorf("the weight %v is %s; --unweighted ignores weights", weight, flaw)
		}
	}
	p.addRow(ends, weight, row.Bytes(3))
	return p.sink.Err()
}
