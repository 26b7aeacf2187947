package machine

import (
	"fmt"
	"os"
	"strings"
	"unsafe"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sys/unix"
)

// The Go heap takes address space an arena at a time, and dies if it gets none.
const heapArena = 64 << 20

// leftByUlimit returns the resident memory that ulimit -v and -d allow. They
// count address space, of which the Go runtime reserves over a gigabyte.
func leftByUlimit() (uint64, error) {
	left, limited := int64(0), false
	for resource, field := range map[int]string{unix.RLIMIT_AS: "VmSize", unix.RLIMIT_DATA: "VmData"} {
		var limit unix.Rlimit
		if err := unix.Getrlimit(resource, &limit); err != nil || limit.Cur >= 1<<62 {
			continue
		}
		free := int64(limit.Cur) - statusBytes(field)
		if resource == unix.RLIMIT_AS && heapReserved() < heapArena*3/4 {
			free -= heapArena
		}
		if !limited || free < left {
			left, limited = free, true
		}
	}
	if !limited {
		return 0, memlimit.ErrNoLimit
	}
	return uint64(statusBytes("VmRSS") + max(left, 0)), nil
}

// heapReserved returns the address space that the Go heap holds and has not yet used.
func heapReserved() int64 {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		return 0
	}
	// That is the first closed range after the heap, in which maps itself lies.
	reached := uint64(uintptr(unsafe.Pointer(unsafe.SliceData(maps))))
	for line := range strings.Lines(string(maps)) {
		var start, end uint64
		var access string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &start, &end, &access); err != nil || reached < start || reached >= end {
			continue
		}
		if access == "---p" {
			return int64(end - start)
		}
		reached = end
	}
	return 0
}
