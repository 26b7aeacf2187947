package brandes

import (
	"math/bits"

	"github.com/volley/volley/internal/kit/frame"
	"github.com/volley/volley/tasks"
)

// Values go forward from a copy to its vertex's owner, and come back as replies.
// Since the owner keeps the address of each message, no method needs arcs in
// reverse. A record's key is the receiver's local id. Its first word holds the
// sender's and the lanes, and so many words for each lane follow.
const (
	toOwner frame.Tag = iota
	toCopy
)

// An Address says what a message was about, and where a reply would go.
type Address struct {
	Entry
	worker, remote uint32
}

// ToOwner starts a message from some lanes of a copy, and returns the words to fill.
func (s *Site) ToOwner(step *tasks.Step, copied Entry, wordsPerLane int) []uint64 {
	at := int(copied.Row) - s.Part.Own
	return begin(step, toOwner, Address{copied, uint32(s.Part.CopyOwner[at]), s.Part.CopyRemote[at]}, wordsPerLane)
}

// Reply starts a message to a copy, and returns the words to fill.
func Reply(step *tasks.Step, to Address, wordsPerLane int) []uint64 {
	return begin(step, toCopy, to, wordsPerLane)
}

func begin(step *tasks.Step, tag frame.Tag, to Address, wordsPerLane int) []uint64 {
	lanes := bits.OnesCount32(to.Lanes)
	words := frame.Begin(step.Outbox, int(to.worker), tag, int(to.remote), 1+lanes*wordsPerLane, lanes)
	words[0] = uint64(to.Row)<<32 | uint64(to.Lanes)
	return words[1:]
}

// FromCopies calls use for each message that [Site.ToOwner] began.
func (s *Site) FromCopies(step *tasks.Step, wordsPerLane int, use func(Address, []uint64) error) error {
	return s.receive(step, toOwner, 0, s.Part.Own, wordsPerLane, use)
}

// Replies calls use for each message that [Reply] began.
func (s *Site) Replies(step *tasks.Step, wordsPerLane int, use func(Entry, []uint64)) error {
	return s.receive(step, toCopy, s.Part.Own, s.Part.Size(), wordsPerLane, func(from Address, words []uint64) error {
		use(from.Entry, words)
		return nil
	})
}

func (s *Site) receive(step *tasks.Step, want frame.Tag, first, end, wordsPerLane int, use func(Address, []uint64) error) error {
	if s.Part.Workers == 1 {
		return nil
	}
	mailbox := frame.Mailbox{Longest: 1 + s.Width*wordsPerLane}
	return mailbox.Receive(step.Inbox, func(from int, tag frame.Tag, local int, words []uint64) error {
		if tag != want || local < first || local >= end || len(words) == 0 {
			return tasks.ErrBadFrame
		}
		lanes := uint32(words[0])
		if lanes == 0 || bits.Len32(lanes) > s.Width || len(words) != 1+bits.OnesCount32(lanes)*wordsPerLane {
			return tasks.ErrBadFrame
		}
		return use(Address{Entry{Row: uint32(local), Lanes: lanes}, uint32(from), uint32(words[0] >> 32)}, words[1:])
	})
}
