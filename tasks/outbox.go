package tasks

// MaxRecord is the most that one call of [Outbox.Room] may ask for.
const MaxRecord = 16 << 10

// An Outbox packs records into one frame per receiver, and sends a frame when
// it is full or the step ends. A record never straddles two frames, so a frame
// is a sequence of whole records in the kernel's own format.
type Outbox struct {
	frames   [][]byte
	send     func(to int, frame []byte)
	messages int64
}

// NewOutbox returns an outbox that fills frames[i], up to its capacity, for
// worker i. Kernels get theirs from [Step]; this is for engines and tests.
func NewOutbox(frames [][]byte, send func(to int, frame []byte)) *Outbox {
	return &Outbox{frames: frames, send: send}
}

// Room returns size bytes to fill with a record for a worker, which may be
// this one. The record counts as so many messages. Records keep any alignment
// up to 8 that their sizes keep. If sending fails, [Env.Context] ends.
func (o *Outbox) Room(to, size, messages int) []byte {
	if len(o.frames[to])+size > cap(o.frames[to]) {
		o.flush(to)
	}
	frame := o.frames[to]
	o.frames[to] = frame[:len(frame)+size]
	o.messages += int64(messages)
	return frame[len(frame) : len(frame)+size]
}

func (o *Outbox) flush(to int) {
	if frame := o.frames[to]; len(frame) > 0 {
		o.send(to, frame)
		o.frames[to] = frame[:0]
	}
}

// Flush sends what waits, and returns the messages counted since the last
// call. The engine calls it after each step.
func (o *Outbox) Flush() (messages int64) {
	for to := range o.frames {
		o.flush(to)
	}
	messages, o.messages = o.messages, 0
	return messages
}
