package console

import (
	"errors"

	"golang.org/x/sys/windows"
)

// Windows has one code for a pipe that is being closed and one for a pipe that has ended.
func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_NO_DATA) || errors.Is(err, windows.ERROR_BROKEN_PIPE)
}
