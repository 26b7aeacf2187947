// Package machine reads what the system knows of memory and disks.
package machine

import (
	"fmt"
	"math"
	"runtime"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Memory returns the most memory that this process can have: the least of the
// machine's, the container's limits (cgroup v1 or v2), and what ulimit leaves.
func Memory() (int64, error) {
	return leastMemory(memlimit.FromSystem, memlimit.FromCgroup, throttledAbove, leftByUlimit)
}

// leastMemory takes a limit that cannot be read for none.
func leastMemory(limits ...memlimit.Provider) (int64, error) {
	least := uint64(math.MaxInt64)
	var unread []error
	for _, read := range limits {
		if limit, err := read(); err != nil {
			unread = append(unread, err)
		} else {
			least = min(least, limit)
		}
	}
	if len(unread) == len(limits) {
		return 0, fmt.Errorf("cannot tell how much memory there is; give --memory as a size: %w", unread[0])
	}
	return int64(least), nil
}

// Resident returns this process's resident memory.
func Resident() (int64, error) {
	bytes, err := resident()
	if err != nil {
		return 0, fmt.Errorf("cannot read resident memory: %w", err)
	}
	return bytes, nil
}

// PeakResident returns the most resident memory that this process has had, or
// 0 if the system does not say.
func PeakResident() int64 {
	peak := recordedPeak()
	if peak > 0 && runtime.GOOS == "linux" { // which counts the present in
		return peak
	}
	now, _ := Resident() // 0 on error
	return max(now, peak)
}
