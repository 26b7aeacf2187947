package flat

import (
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// A record is a header word and a payload of whole words. From the top, the
// header holds a key, a tag, a bit that says "continued", and the length.
const (
	lengthBits = 12
	continued  = 1 << lengthBits
	tagShift   = lengthBits + 1
	keyShift   = tagShift + 7

	pieceWords = tasks.MaxRecord/8 - 1
)

// A Tag says what a record is. It is below 128.
type Tag uint8

// Send sends a worker a record of any length, under a key below 2^44.
func Send(out *tasks.Outbox, to int, tag Tag, key int, payload []uint64) {
	header := uint64(key)<<keyShift | uint64(tag)<<tagShift
	for ; len(payload) > pieceWords; payload = payload[pieceWords:] {
		room := raw.As[uint64](out.Room(to, 8+8*pieceWords, 0))
		room[0] = header | continued | pieceWords
		copy(room[1:], payload)
	}
	room := raw.As[uint64](out.Room(to, 8+8*len(payload), 1))
	room[0] = header | uint64(len(payload))
	copy(room[1:], payload)
}

// A Mailbox reads records, and joins those that came in pieces.
type Mailbox struct {
	// Longest is the most words that a payload may have.
	Longest int
	pieces  map[int][]uint64 // by sender
}

// Receive calls use for each record in the inbox. Use must check the key and
// the payload's length, and report whether they make sense.
func (m *Mailbox) Receive(inbox tasks.Inbox, use func(from int, tag Tag, key int, payload []uint64) bool) error {
	return inbox.Receive(func(from int, frame []byte) error {
		if len(frame)%8 != 0 {
			return tasks.ErrBadFrame
		}
		earlier := m.pieces[from]
		for words := raw.As[uint64](frame); len(words) > 0; {
			header := words[0]
			end := 1 + int(header&(continued-1))
			if end > len(words) || len(earlier)+end-1 > m.Longest {
				return tasks.ErrBadFrame
			}
			payload := words[1:end]
			words = words[end:]
			if header&continued != 0 {
				earlier = append(earlier, payload...)
				continue
			}
			if len(earlier) > 0 {
				payload = append(earlier, payload...)
				earlier = payload[:0]
			}
			if !use(from, Tag(header>>tagShift&127), int(header>>keyShift), payload) {
				return tasks.ErrBadFrame
			}
		}
		if m.pieces == nil {
			m.pieces = map[int][]uint64{}
		}
		m.pieces[from] = earlier
		return nil
	})
}
