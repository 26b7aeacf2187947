//go:build !windows

package console

import "syscall"

const errClosedPipe = syscall.EPIPE
