package csr

import (
	"context"
	"math"
	"slices"

	"github.com/volley/volley/internal/kit/bitset"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/outofcore"
)

// An Outline says what partition a stream of [Arcs] describes.
type Outline struct {
	Vertices, Index, Workers int
	Weights                  Weights
	Runs                     int // see [NewOwners]
	// Listed says that the owners are not hashed, but come as an [Owners.Table].
	Listed bool
	// Streamed keeps the edges on disk.
	Streamed bool
}

// An Assembler builds a partition from a stream of [Arcs]. Copies can be
// numbered only once all are known, so the frames wait in a log meanwhile.
type Assembler struct {
	outline Outline
	part    *Partition
	account *memory.Account
	log     *outofcore.Log
	frames  []outofcore.Record

	last                 uint32 // the vertex of the latest record
	arcs                 int64
	mirrors, mirrorLinks int
}

// NewAssembler returns an assembler whose partition takes memory from account.
// If it fails, the caller frees that memory by closing the account. If the
// owners are listed, receive must fill its argument with their table.
func NewAssembler(o Outline, receive func(table []byte) error, account *memory.Account, log *outofcore.Log) (_ *Assembler, err error) {
	if o.Vertices < 0 || o.Vertices >= math.MaxUint32 || o.Workers > math.MaxUint16 || o.Index < 0 || o.Index >= o.Workers || o.Weights > RealWeights {
		return nil, ErrBadArcs
	}
	owners := NewOwners(o.Vertices, o.Workers, o.Runs)
	if o.Listed {
		if owners, err = readOwners(o.Vertices, o.Workers, account, func(planes []uint64) error { return receive(raw.Bytes(planes)) }); err != nil {
			return nil, err
		}
	}
	part := &Partition{Index: o.Index, Workers: o.Workers, Vertices: o.Vertices, Own: owners.Count(o.Index), owners: owners}
	part.copied, err = memory.Alloc[uint64](account, memory.Graph, bitset.Words(o.Vertices))
	return &Assembler{outline: o, part: part, account: account, log: log, last: math.MaxUint32}, err
}

// Add checks a frame and keeps it.
func (s *Assembler) Add(frame []byte) error {
	if err := eachRecord(frame, s.outline.Weights, s.survey); err != nil {
		return err
	}
	record, err := s.log.Append(frame)
	s.frames = append(s.frames, record)
	return err
}

// survey marks every vertex that a record names; numberCopies unmarks the own ones.
func (s *Assembler) survey(a *Arcs) error {
	p := s.part
	if int(a.Vertex) >= p.Vertices || a.Vertex+1 < s.last+1 {
		return ErrBadArcs
	}
	owner := p.owners.Of(a.Vertex)
	if owner != p.Index && a.Vertex != s.last {
		s.mirrors++
	}
	s.last = a.Vertex
	if a.Mirrors {
		s.mirrorLinks += len(a.Targets)
		for _, worker := range a.Targets {
			if owner != p.Index || int(worker) >= p.Workers || int(worker) == p.Index {
				return ErrBadArcs
			}
		}
		return nil
	}
	s.arcs += int64(len(a.Targets))
	p.copied.Add(int(a.Vertex))
	for _, target := range a.Targets {
		if int(target) >= p.Vertices {
			return ErrBadArcs
		}
		p.copied.Add(int(target))
	}
	return nil
}

// Finish returns the partition, and how many of its copies are mirrors.
func (s *Assembler) Finish(ctx context.Context, dir *outofcore.Dir) (part *Partition, mirrors int, err error) {
	defer s.log.Clear()
	if err := s.numberCopies(); err != nil {
		return nil, 0, err
	}
	p := s.part
	if s.mirrorLinks > 0 {
		if p.mirrorOffsets, err = memory.Alloc[uint32](s.account, memory.Graph, p.Own+1); err != nil {
			return nil, 0, err
		}
		if p.mirrorWorkers, err = memory.Alloc[uint16](s.account, memory.Graph, s.mirrorLinks); err != nil {
			return nil, 0, err
		}
		p.mirrorWorkers = p.mirrorWorkers[:0]
	}
	if p.Edges, err = s.writeEdges(ctx, dir); err != nil {
		return nil, 0, err
	}
	for v := 1; v < len(p.mirrorOffsets); v++ {
		p.mirrorOffsets[v] += p.mirrorOffsets[v-1]
	}
	return p, s.mirrors, nil
}

func (s *Assembler) numberCopies() (err error) {
	p := s.part
	for vertex := range p.owners.all(p.Index) {
		p.copied.Remove(int(vertex))
	}
	if p.copiedBefore, err = memory.Alloc[uint32](s.account, memory.Graph, len(p.copied)); err != nil {
		return err
	}
	copies := p.copied.CountBefore(p.copiedBefore)
	if p.CopyOwner, err = memory.Alloc[uint16](s.account, memory.Graph, copies); err != nil {
		return err
	}
	if p.CopyRemote, err = memory.Alloc[uint32](s.account, memory.Graph, copies); err != nil {
		return err
	}
	c := 0
	for vertex := range p.copied.All() {
		owner, remote := p.Locate(uint32(vertex))
		p.CopyOwner[c], p.CopyRemote[c] = uint16(owner), remote
		c++
	}
	if s.outline.Listed {
		return s.listVertices()
	}
	return nil
}

// listVertices spares kernels a search in the owners' table.
func (s *Assembler) listVertices() error {
	p := s.part
	vertices, err := memory.Alloc[uint32](s.account, memory.Graph, p.Size())
	if err != nil {
		return err
	}
	p.vertices = slices.AppendSeq(vertices[:0], p.owners.all(p.Index))
	for vertex := range p.copied.All() {
		p.vertices = append(p.vertices, uint32(vertex))
	}
	return nil
}

func (s *Assembler) writeEdges(ctx context.Context, dir *outofcore.Dir) (*Adjacency, error) {
	t := translator{part: s.part, account: s.account.Sub(memory.Unlimited)}
	defer t.account.Close()
	var err error
	if s.outline.Streamed {
		t.writer, err = NewStoredWriter(s.account, s.outline.Weights, dir)
	} else {
		t.writer, err = NewResidentWriter(s.account, s.outline.Weights, s.part.Size(), s.arcs)
	}
	if err != nil {
		return nil, err
	}
	err = s.replay(ctx, t.addOwn)
	if err == nil && s.mirrors > 0 {
		err = s.replay(ctx, t.addMirror)
	}
	if err == nil {
		err = t.advance(uint32(s.part.Size()))
	}
	if err != nil {
		t.writer.Abort()
		return nil, err
	}
	return t.writer.Finish()
}

func (s *Assembler) replay(ctx context.Context, use func(*Arcs) error) error {
	for _, record := range s.frames {
		err := s.log.Read(record, func(frame []byte) error { return eachRecord(frame, s.outline.Weights, use) })
		if err != nil {
			return err
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

// A translator rewrites records in local ids, and joins those of one vertex.
type translator struct {
	part    *Partition
	account *memory.Account
	writer  *Writer
	pending Arcs // Vertex is the local id that the writer takes next
}

func (t *translator) addOwn(a *Arcs) error {
	p := t.part
	owner, local := p.Locate(a.Vertex)
	switch {
	case owner != p.Index:
		return nil
	case !a.Mirrors:
		return t.add(local, a)
	}
	for _, worker := range a.Targets {
		p.mirrorWorkers = append(p.mirrorWorkers, uint16(worker))
		p.mirrorOffsets[local+1]++
	}
	return nil
}

func (t *translator) addMirror(a *Arcs) error {
	if local, ok := t.part.Copy(a.Vertex); ok {
		return t.add(local, a)
	}
	return nil
}

func (t *translator) add(local uint32, a *Arcs) error {
	if err := t.advance(local); err != nil {
		return err
	}
	start := len(t.pending.Targets)
	if err := t.pending.Take(t.account, a, 0, len(a.Targets)); err != nil {
		return err
	}
	for i, target := range a.Targets {
		id, copied := t.part.Copy(target)
		if !copied {
			_, id = t.part.Locate(target)
		}
		t.pending.Targets[start+i] = id
	}
	return nil
}

// advance writes every vertex before local.
func (t *translator) advance(local uint32) error {
	for a := &t.pending; a.Vertex < local; a.Vertex++ {
		if err := t.writer.Append(a.Targets, a.Whole, a.Real); err != nil {
			return err
		}
		a.Empty()
	}
	return nil
}
