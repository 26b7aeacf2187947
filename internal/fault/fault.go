// Package fault marks the errors that are the user's to correct, so that the
// command can choose its exit code without reading messages.
package fault

import (
	"errors"
	"fmt"
)

// ErrInput matches every error caused by bad usage or bad input.
var ErrInput = errors.New("bad usage or input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error        { return e.error }

// Inputf formats an error that matches [ErrInput].
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}
