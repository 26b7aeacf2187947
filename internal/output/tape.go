package output

import (
	"errors"
	"io"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// A deck is a set of tapes that share one scratch file, made when first needed.
// Rows arrive with all their columns, but columnar formats want one column
// after another; each waits on a tape.
type deck struct {
	tapes   []*tape
	scratch *outofcore.Dir
	file    *outofcore.File
}

func newDeck(target Target, count int) (*deck, error) {
	const smallestTape, largestDeck = 4 << 10, 2 << 20
	size := bufferBudget(target.Memory, count*smallestTape, largestDeck) / count
	d := &deck{scratch: target.Scratch}
	for range count {
		buffer, err := memory.AllocDirty[byte](target.Memory, memory.Messages, size)
		if err != nil {
			return nil, err
		}
		d.tapes = append(d.tapes, &tape{deck: d, buffer: buffer[:0]})
	}
	return d, nil
}

// erase empties every tape and removes the scratch file.
func (d *deck) erase() {
	for _, t := range d.tapes {
		*t = tape{deck: d, buffer: t.buffer[:0]}
	}
	if d.file != nil {
		d.file.Close()
		d.file = nil
	}
}

// A tape is written to its end, rewound, and read once. What does not fit its
// buffer goes to disk.
type tape struct {
	deck    *deck
	buffer  []byte
	spilled []outofcore.Extent
	unread  []byte
}

func (t *tape) Write(data []byte) (int, error) {
	for done := 0; ; {
		count := min(len(data)-done, cap(t.buffer)-len(t.buffer))
		t.buffer = append(t.buffer, data[done:done+count]...)
		if done += count; done == len(data) {
			return done, nil
		}
		if err := t.spill(); err != nil {
			return done, err
		}
	}
}

func (t *tape) spill() error {
	if t.deck.file == nil {
		file, err := t.deck.scratch.Create()
		if err != nil {
			return err
		}
		t.deck.file = file
	}
	extent, err := t.deck.file.Append(t.buffer)
	t.spilled, t.buffer = append(t.spilled, extent), t.buffer[:0]
	return err
}

// Seek rewinds the tape, and can do nothing else.
func (t *tape) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekStart {
		return 0, errors.ErrUnsupported
	}
	if len(t.spilled) > 0 {
		return 0, t.spill() // the buffer is needed for reading
	}
	t.unread = t.buffer
	return 0, nil
}

func (t *tape) Read(data []byte) (int, error) {
	if len(t.unread) == 0 {
		if len(t.spilled) == 0 {
			return 0, io.EOF
		}
		if err := t.deck.file.Read(t.spilled[0], t.buffer[:cap(t.buffer)]); err != nil {
			return 0, err
		}
		t.unread, t.spilled = t.buffer[:t.spilled[0].Len()], t.spilled[1:]
	}
	count := copy(data, t.unread)
	t.unread = t.unread[count:]
	return count, nil
}

// play rewinds the tape and copies it to w.
func (t *tape) play(w io.Writer) error {
	if _, err := t.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(w, t)
	return err
}
