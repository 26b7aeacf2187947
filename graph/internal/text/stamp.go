package text

import (
	"io/fs"
	"os"
	"time"

	"github.com/volley/volley/internal/fault"
)

// A Stamp is what changes about a file when it is written to. The system moves
// a file's time before its data, so what was read before a stamp is found to hold is sound.
type Stamp struct {
	Size int64
	time time.Time
}

// StampOf returns the stamp of a regular file, and else the zero Stamp.
func StampOf(info fs.FileInfo, err error) Stamp {
	if err != nil || !info.Mode().IsRegular() {
		return Stamp{}
	}
	return Stamp{info.Size(), info.ModTime()}
}

// Equal reports whether nothing was written between two stamps.
func (s Stamp) Equal(other Stamp) bool { return s.Size == other.Size && s.time.Equal(other.time) }

// Expect makes the stream's file count as changed unless it has this earlier stamp.
func (s *Stream) Expect(stamp Stamp) { s.stamp = stamp }

// Changed reports whether the stream's file has been written to since it was opened.
func (s *Stream) Changed() bool {
	return s.watched != nil && !s.stamp.Equal(StampOf(s.watched.Stat()))
}

// Conclude returns the outcome of reading the stream. That is err, unless the
// file has changed, which explains any error and spoils any success.
func (s *Stream) Conclude(err error) error {
	if !s.kept && s.Changed() {
		return fault.Inputf("%s was cut or changed while it was read; run again when it is complete", s.Name)
	}
	return err
}

func (s *Stream) watch(file *os.File) (regular bool) {
	if s.stamp = StampOf(file.Stat()); !s.stamp.time.IsZero() {
		s.watched = file
	}
	return s.watched != nil
}
