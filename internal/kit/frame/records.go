package frame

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
)

// MaxWords is the longest payload that [Begin] takes.
const MaxWords = tasks.MaxRecord/8 - 1

// A Tag says what a record is. It is below 128.
type Tag uint8

func header(tag Tag, key int) uint64 { return uint64(key)<<keyShift | uint64(tag)<<tagShift }

func begin(out *tasks.Outbox, to int, header uint64, words, messages int) []uint64 {
	room := raw.As[uint64](out.Room(to, 8+8*words, messages))
	room[0] = header | uint64(words)
	return room[1:]
}

// Begin starts a record for a worker, under a key below 2^44, and returns its
// payload to fill. The record counts as so many messages.
func Begin(out *tasks.Outbox, to int, tag Tag, key, words, messages int) []uint64 {
	return begin(out, to, header(tag, key), words, messages)
}

// Send sends a worker one message of any length, in pieces if it is long.
func Send(out *tasks.Outbox, to int, tag Tag, key int, payload []uint64) {
	for ; len(payload) > MaxWords; payload = payload[MaxWords:] {
		copy(begin(out, to, header(tag, key)|continued, MaxWords, 0), payload)
	}
	copy(begin(out, to, header(tag, key), len(payload), 1), payload)
}

// A Mailbox reads records, and joins those that came in pieces.
type Mailbox struct {
	// Longest is the most words that a payload may have.
	Longest int
	pieces  map[int][]uint64 // by sender
}

// Receive calls use for each record in the inbox. The payload is read-only, and
// valid during the call.
func (m *Mailbox) Receive(inbox tasks.Inbox, use func(from int, tag Tag, key int, payload []uint64) error) error {
	return ReceiveItems(inbox, func(from int, words []uint64) error {
		earlier := m.pieces[from]
		for len(words) > 0 {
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
			if err := use(from, Tag(header>>tagShift&127), int(header>>keyShift), payload); err != nil {
				return err
			}
		}
		if earlier != nil {
			if m.pieces == nil {
				m.pieces = map[int][]uint64{}
			}
			m.pieces[from] = earlier
		}
		return nil
	})
}
