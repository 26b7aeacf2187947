package parallel

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
)

// ErrFault matches a [Panic] that came from touching memory that is gone, as
// the pages of a mapped file are once it is cut short.
var ErrFault = errors.New("a mapped file was cut short, or could not be read, while in use")

// A Panic is the error of a function that panicked.
type Panic struct {
	Value any // as recover gave it
	// Stack is for a debug log, and no part of the message.
	Stack []byte
}

func (p *Panic) Error() string {
	if errors.Is(p, ErrFault) {
		return ErrFault.Error()
	}
	return fmt.Sprint(p.Value)
}

// Is tells a fault from any other panic.
func (p *Panic) Is(target error) bool {
	_, fault := p.Value.(interface {
		runtime.Error
		Addr() uintptr
	})
	return fault && target == ErrFault
}

// Guard calls do, and returns a [*Panic] if it panics or faults. Every
// goroutine that reads a graph or runs a task's code starts with it.
func Guard(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if value := recover(); value != nil {
			err = &Panic{Value: value, Stack: debug.Stack()}
		}
	}()
	return do()
}
