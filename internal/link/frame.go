// Package link carries frames between the workers of a job and their master
// over core NATS, which may lose messages silently.
//
// Invariants:
//   - Frames from one peer are delivered once and in order, or the attempt
//     fails. Nothing is sent twice: the engine runs the batch again instead,
//     as it must be able to for a lost worker anyway.
//   - A frame of another attempt is never delivered.
//   - A sender is at most a window ahead of its receiver on each channel, so
//     neither the server nor the client library has reason to drop anything.
//   - Over a network, what is in flight takes about a second at most to arrive,
//     or one frame's time, so heartbeats are never far behind.
//   - Receiving never waits on sending, so credits cannot deadlock.
//   - Peers that have exchanged a frame also exchange heartbeats, which expose
//     a lost last frame, repair a lost credit, and tell slow from dead.
package link

import "encoding/binary"

type channel uint8

const (
	control channel = iota // orders and replies
	data                   // kernels' frames; credited on arrival
	bulk                   // edges, rows and state; credited as they are read
	status                 // heartbeat with credits and an acknowledgement; has no number of its own
	abort                  // the sender has given up the attempt

	credited = 3 // the channels before status
)

// Overhead is what the link appends to a frame. A buffer with this much spare
// capacity is sent without a copy.
const Overhead = 16

// A trailer follows the payload, so that the payload keeps its alignment.
type trailer struct {
	attempt uint32
	from    int
	channel channel
	// urgent asks for an acknowledgement at once.
	urgent bool
	// sent counts the sender's frames to this receiver, up to this one.
	sent uint64
}

func (t trailer) appendTo(payload []byte) []byte {
	payload = binary.LittleEndian.AppendUint32(payload, t.attempt)
	payload = binary.LittleEndian.AppendUint16(payload, uint16(t.from))
	var flags byte
	if t.urgent {
		flags = 1
	}
	payload = append(payload, byte(t.channel), flags)
	return binary.LittleEndian.AppendUint64(payload, t.sent)
}

func splitFrame(frame []byte) (payload []byte, t trailer, ok bool) {
	end := len(frame) - Overhead
	if end < 0 {
		return nil, t, false
	}
	tail := frame[end:]
	t = trailer{
		attempt: binary.LittleEndian.Uint32(tail),
		from:    int(binary.LittleEndian.Uint16(tail[4:])),
		channel: channel(tail[6]),
		urgent:  tail[7] == 1,
		sent:    binary.LittleEndian.Uint64(tail[8:]),
	}
	return frame[:end:end], t, t.channel <= abort
}

// cost is a frame's share of the window. The addition bounds the number of
// small frames in flight too.
func cost(payload []byte) uint64 { return uint64(len(payload)) + 256 }

// Sizes are a link's limits, in bytes.
type Sizes struct {
	Frame  int // largest payload on the data and bulk channels
	Window int // per sender, receiver and channel
}

// The range of [Sizes.Frame].
const (
	MinFrame = 32 << 10
	// nats-server copies a message twice if it passes its 64 KiB read buffer,
	// which halves the throughput in process.
	MaxFrame = 60 << 10
)

// SizesFor fits a link to so many workers, each with so much memory.
func SizesFor(workers int, budget int64) Sizes {
	inbound := int(min(budget/32, 4<<20))
	window := min(inbound/max(workers-1, 1), 2<<20)
	frame := min(max(window/4, MinFrame), MaxFrame) &^ 4095
	return Sizes{Frame: frame, Window: max(window, 2*frame)}
}

// Valid reports whether a link can work with s.
func (s Sizes) Valid() bool {
	return s.Frame >= MinFrame && s.Frame <= MaxFrame && s.Frame%8 == 0 && s.Window >= 2*s.Frame && s.Window <= 16<<20
}

// Transit returns the memory that NATS may hold, outside any account, for a
// receiver with so many senders.
func (s Sizes) Transit(senders int) int64 { return 2 * int64(senders) * int64(s.Window) }

// ConnectionBytes is the heap and stacks of a connection, at both its ends.
const ConnectionBytes = 192 << 10

// PartyBytes returns the heap and stacks that one of so many workers takes for
// its connection, at both ends if the server is in this process, and for what it
// and the master keep about each peer, barrier reports included.
func PartyBytes(workers int) int64 { return ConnectionBytes + int64(workers)<<10 }
