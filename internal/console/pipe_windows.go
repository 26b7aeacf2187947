package console

import "golang.org/x/sys/windows"

// Windows gives the writer of a closed pipe this code, "the pipe is being closed".
const errClosedPipe = windows.ERROR_NO_DATA
