//go:build cgo

package addressspace

import (
	"os"
	"syscall"
)

const threadStack = 1 << 20

// With so few imports this runs before most other packages have used the heap.
func init() {
	var space, stack syscall.Rlimit
	_, restarted := os.LookupEnv("MALLOC_ARENA_MAX")
	if syscall.Getrlimit(syscall.RLIMIT_AS, &space) != nil || space.Cur >= 1<<62 || restarted {
		return
	}
	self, err := os.Executable()
	if err != nil || syscall.Getrlimit(syscall.RLIMIT_STACK, &stack) != nil {
		return
	}
	// If any of this fails, the process goes on as it is.
	_ = syscall.Setrlimit(syscall.RLIMIT_STACK, &syscall.Rlimit{Cur: min(stack.Cur, threadStack), Max: stack.Max})
	_ = syscall.Exec(self, os.Args, append(os.Environ(), "MALLOC_ARENA_MAX=1"))
	_ = syscall.Setrlimit(syscall.RLIMIT_STACK, &stack)
}
