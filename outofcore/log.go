package outofcore

import (
	"errors"
	"fmt"

	"github.com/volley/volley/internal/memory"
)

// A Log holds records of about the same lifetime: a segment is freed when the
// last of its records is dropped. One goroutine may read and drop while others
// append.
type Log struct {
	spool    *Spool
	purpose  memory.Purpose
	tail     *segment
	nextSize int // of a segment
	credit   int // records whose index is counted, and that no segment has yet
	segments map[*segment]struct{}
	buffer   []byte // receives records that are read from disk
}

// A Record names bytes held by a [Log].
type Record struct {
	segment *segment
	index   int
}

// NewLog returns an empty log whose memory counts toward purpose.
func (s *Spool) NewLog(purpose memory.Purpose) *Log {
	return &Log{spool: s, purpose: purpose, nextSize: firstSegment, segments: map[*segment]struct{}{}}
}

// Append copies data, of at most [MaxRecord] bytes, into the log.
func (l *Log) Append(data []byte) (Record, error) {
	if len(data) > MaxRecord {
		return Record{}, fmt.Errorf("a record of %d bytes is over the limit of %d", len(data), MaxRecord)
	}
	s := l.spool
	s.mu.Lock()
	defer s.mu.Unlock()
	for l.credit == 0 || l.tail == nil || l.tail.used+len(data) > len(l.tail.data) {
		var err error
		if l.credit == 0 {
			err = l.countIndex()
		} else {
			err = l.startSegment(len(data))
		}
		if err != nil {
			return Record{}, err
		}
	}
	seg := l.tail
	l.credit--
	copy(seg.data[seg.used:], data)
	seg.records = append(seg.records, Extent{offset: int64(seg.used), length: len(data)})
	seg.used += (len(data) + 7) &^ 7
	seg.live++
	return Record{seg, len(seg.records) - 1}, nil
}

func (l *Log) countIndex() error {
	s := l.spool
	if s.closed {
		return errClosed
	}
	s.mu.Unlock() // the charge may come back to the spool for memory
	err := s.account.Charge(l.purpose, indexStep*indexBytes)
	s.mu.Lock()
	switch {
	case err != nil:
		return err
	case s.closed:
		s.account.Close()
		return errClosed
	}
	l.credit += indexStep
	return nil
}

func (l *Log) refund(records int) {
	if !l.spool.closed { // closing has refunded all
		l.spool.account.Refund(l.purpose, int64(records)*indexBytes)
	}
}

// startSegment starts one that can hold a record of this size.
func (l *Log) startSegment(record int) error {
	s := l.spool
	if s.closed {
		return errClosed
	}
	if len(l.segments) > 0 {
		l.nextSize = min(4*l.nextSize, segmentSize)
	}
	if full := l.tail; full != nil && full.readers == 0 && s.policy == Always {
		if err := s.spill(full); err != nil {
			return err
		}
	}
	least := firstSegment
	for least < record {
		least *= 4
	}
	size := max(l.nextSize, least)
	// The allocation may come back to the spool for memory.
	s.mu.Unlock()
	data, err := memory.AllocDirty[byte](s.account, l.purpose, size)
	if size > least && errors.Is(err, memory.ErrLimit) {
		data, err = memory.AllocDirty[byte](s.account, l.purpose, least)
	}
	s.mu.Lock()
	if err != nil {
		return err
	}
	if s.closed {
		memory.Free(s.account, data)
		return errClosed
	}
	if l.tail != nil && l.tail.live == 0 { // another appender's, which it has yet to use
		s.discard(l.tail)
	}
	l.tail = &segment{log: l, data: data}
	l.tail.place = s.resident.PushBack(l.tail)
	l.segments[l.tail] = struct{}{}
	return nil
}

// Read calls use with the record's bytes, aligned to 8. They are valid during
// the call only, must not be changed, and use must not read from the same log.
func (l *Log) Read(r Record, use func(data []byte) error) error {
	s, seg := l.spool, r.segment
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return errClosed
	}
	if seg.data != nil && s.policy == Always {
		if err := s.spill(seg); err != nil {
			s.mu.Unlock()
			return err
		}
	}
	extent, data, file := seg.records[r.index], seg.data, s.file
	if data == nil {
		extent.offset += seg.offset
		s.mu.Unlock()
		return l.readSpilled(file, extent, use)
	}
	seg.readers++
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		seg.readers--
		s.mu.Unlock()
	}()
	return use(data[extent.offset:][:extent.length:extent.length])
}

func (l *Log) readSpilled(file *File, extent Extent, use func([]byte) error) error {
	var err error
	if l.buffer, err = memory.Grow(l.spool.account, l.purpose, l.buffer, extent.length); err != nil {
		return err
	}
	if err := file.Read(extent, l.buffer); err != nil {
		return err
	}
	return use(l.buffer[:extent.length:extent.length])
}

// Drop gives up a record, which must not be used again.
func (l *Log) Drop(r Record) {
	l.spool.mu.Lock()
	defer l.spool.mu.Unlock()
	if r.segment.live--; r.segment.live == 0 {
		l.spool.discard(r.segment)
	}
}

// Clear drops every record. The log can be used again.
func (l *Log) Clear() {
	l.spool.mu.Lock()
	defer l.spool.mu.Unlock()
	for seg := range l.segments {
		l.spool.discard(seg)
	}
	memory.Free(l.spool.account, l.buffer)
	l.refund(l.credit)
	l.buffer, l.credit = nil, 0
}
