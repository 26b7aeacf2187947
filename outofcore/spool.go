package outofcore

import (
	"container/list"
	"hash/crc32"
	"sync"

	"github.com/volley/volley/internal/memory"
)

// Policy says when data goes to disk.
type Policy string

// The policies, spelled as --spill takes them.
const (
	Auto   Policy = "auto"   // when it does not fit
	Always Policy = "always" // whether it fits or not
	Off    Policy = "off"    // never
)

const (
	// MaxRecord is the size of the largest record that a [Log] takes.
	MaxRecord = segmentSize

	// A log's segments start small, as many logs never hold much, and grow
	// fourfold up to the full size.
	firstSegment, segmentSize = 64 << 10, 1 << 20

	// indexBytes is the heap that a record takes, here and with whoever keeps
	// it, even once it is on disk. It is counted for indexStep records at a time.
	indexBytes, indexStep = 96, 64
)

// A Spool packs the records of its logs into segments. Whenever its account
// runs short, whoever asks, it writes a segment to disk and frees it.
//
// The newest full segment goes first: logs are mostly read oldest first, so it
// is the one needed last.
type Spool struct {
	account *memory.Account
	dir     *Dir
	policy  Policy

	mu       sync.Mutex
	resident list.List // of *segment, oldest first
	file     *File
	holes    []int64 // offsets in file of segments that are gone
	spilled  int64
	closed   bool
}

// A segment is in memory (data != nil) or on disk, never both.
type segment struct {
	log     *Log
	data    []byte
	used    int
	offset  int64
	records []Extent // offsets are within the segment; checksums are set on spilling
	live    int
	readers int
	place   *list.Element
}

// NewSpool returns a spool that frees memory for every user of account.
func NewSpool(account *memory.Account, dir *Dir, policy Policy) *Spool {
	s := &Spool{account: account.Sub(memory.Unlimited), dir: dir, policy: policy}
	if policy != Off {
		s.account.SetReclaimer(reclaimer{s})
	}
	return s
}

// Spilled returns the bytes written to disk so far.
func (s *Spool) Spilled() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.spilled
}

// Close frees every log of the spool. No read may be under way; later appends
// and reads fail.
func (s *Spool) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for s.resident.Len() > 0 {
		s.unload(s.resident.Front().Value.(*segment))
	}
	s.account.Close()
	if s.file != nil {
		s.file.Close()
	}
}

type reclaimer struct{ *Spool }

func (r reclaimer) Reclaim() (bool, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var victim *segment
	for e := r.resident.Back(); e != nil; e = e.Prev() {
		if seg := e.Value.(*segment); seg.readers == 0 {
			victim = seg
			if seg != seg.log.tail {
				break
			}
		}
	}
	if victim == nil {
		return false, nil
	}
	return true, r.spill(victim)
}

func (s *Spool) spill(seg *segment) error {
	if seg.live == 0 { // no drop would ever free it
		s.discard(seg)
		return nil
	}
	if s.file == nil {
		file, err := s.dir.Create()
		if err != nil {
			return err
		}
		s.file = file
	}
	if last := len(s.holes) - 1; last >= 0 {
		seg.offset, s.holes = s.holes[last], s.holes[:last]
	} else {
		seg.offset = s.file.extend(segmentSize)
	}
	if err := s.file.writeAt(seg.data[:seg.used], seg.offset); err != nil {
		s.holes = append(s.holes, seg.offset)
		return err
	}
	for i, r := range seg.records {
		seg.records[i].checksum = crc32.Checksum(seg.data[r.offset:][:r.length], castagnoli)
	}
	s.spilled += int64(seg.used)
	s.unload(seg)
	return nil
}

func (s *Spool) unload(seg *segment) {
	s.resident.Remove(seg.place)
	memory.Free(s.account, seg.data)
	seg.data = nil
	if seg.log.tail == seg {
		seg.log.tail = nil
	}
}

// discard frees a segment that nobody needs any more.
func (s *Spool) discard(seg *segment) {
	if seg.data != nil {
		s.unload(seg)
	} else {
		s.holes = append(s.holes, seg.offset)
	}
	seg.log.refund(len(seg.records))
	delete(seg.log.segments, seg)
}
