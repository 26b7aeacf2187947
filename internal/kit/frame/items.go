// Package frame packs what kernels send each other. A kernel's frames hold
// either items of one fixed size, or records with a header each.
//
// The package checks lengths. What the items and records say is for the kernel to check.
package frame

import (
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

// SendItem sends a worker an item, which must hold no pointers.
func SendItem[T any](out *tasks.Outbox, to int, item T) {
	raw.As[T](out.Room(to, raw.SizeOf[T](), 1))[0] = item
}

// ReceiveItems calls use with the items of each waiting frame. They are
// read-only, and valid during the call.
func ReceiveItems[T any](inbox tasks.Inbox, use func(from int, items []T) error) error {
	return inbox.Receive(func(from int, frame []byte) error {
		if len(frame)%raw.SizeOf[T]() != 0 {
			return tasks.ErrBadFrame
		}
		return use(from, raw.As[T](frame))
	})
}

// Check returns [tasks.ErrBadFrame] unless what was received makes sense.
func Check(sensible bool) error {
	if !sensible {
		return tasks.ErrBadFrame
	}
	return nil
}
