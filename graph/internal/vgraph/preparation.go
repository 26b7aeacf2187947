package vgraph

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
)

// A Preparation is what an algorithm has worked out about the graph. The file
// keeps its bytes without knowing what they mean.
type Preparation struct {
	Name string
	Data *io.SectionReader
}

// A preparationHead comes before the preparation's bytes.
type preparationHead struct {
	Name        [48]byte // padded with zeros
	Size        int64
	Checksum, _ uint32
}

// NewPreparation returns a preparation whose bytes are in memory.
func NewPreparation(name string, data []byte) *Preparation {
	return &Preparation{name, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
}

func (p *Preparation) copyTo(out io.Writer) error {
	_, err := io.CopyN(out, io.NewSectionReader(p.Data, 0, p.Data.Size()), p.Data.Size())
	return err
}

func (p *Preparation) checksum() (uint32, error) {
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	err := p.copyTo(sum)
	return sum.Sum32(), err
}

// addPreparation returns the bytes of the head, which the trailer's checksum covers.
func (w *writer) addPreparation(p *Preparation) (_ []byte, err error) {
	if p == nil {
		return nil, nil
	}
	head := preparationHead{Size: p.Data.Size()}
	if copy(head.Name[:], p.Name) < len(p.Name) {
		return nil, fmt.Errorf("the name %q has more than %d bytes", p.Name, len(head.Name))
	}
	if head.Checksum, err = p.checksum(); err != nil {
		return nil, err
	}
	w.endSection(bytesOf(head))
	err = p.copyTo(w)
	w.size += head.Size
	w.endSection(nil)
	return bytesOf(head), err
}

// findPreparation reads the head that lies at a place, and returns where the
// preparation ends.
func (f *File) findPreparation(at int64) (end int64, err error) {
	f.prepared = make([]preparationHead, 1)
	if err := f.read(raw.Bytes(f.prepared), at); err != nil {
		return 0, err
	}
	head, start := f.prepared[0], at+int64(raw.SizeOf[preparationHead]())
	if head.Size < 0 || head.Size > f.size {
		return 0, f.damaged("it is truncated")
	}
	f.Preparation = &Preparation{string(bytes.TrimRight(head.Name[:], "\x00")), io.NewSectionReader(f.content, start, head.Size)}
	return start + padded(head.Size), nil
}

func (f *File) verifyPreparation() error {
	if f.Preparation == nil {
		return nil
	}
	sum, err := f.Preparation.checksum()
	if err != nil {
		return fmt.Errorf("cannot read %s: %w", f.name, err)
	}
	if sum != f.prepared[0].Checksum {
		return f.damaged("what was prepared for its graph fails its checksum")
	}
	return nil
}

// Copy returns the preparation with its bytes in memory from account. As it only
// saves time, that is nil if memory is short.
func (p *Preparation) Copy(account *memory.Account) *Preparation {
	if p.Data.Size() > account.Room()/4 {
		return nil
	}
	data, err := memory.AllocDirty[byte](account, memory.Graph, int(p.Data.Size()))
	if err != nil {
		return nil
	}
	if read, _ := p.Data.ReadAt(data, 0); read < len(data) {
		return nil
	}
	return NewPreparation(p.Name, data)
}
