// Package machine reads what the system knows of memory and disks.
package machine

import (
	"fmt"
	"math"
	"os"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/shirou/gopsutil/v3/process"
)

// Memory returns the machine's memory or the container's limit (cgroup v1 or
// v2), whichever is less.
func Memory() (int64, error) {
	return leastMemory(memlimit.FromSystem, memlimit.FromCgroup)
}

func leastMemory(system, container memlimit.Provider) (int64, error) {
	least, err := system()
	// An unreadable cgroup is as good as none, and the other way round.
	if limit, containerErr := container(); containerErr == nil && (err != nil || limit < least) {
		least, err = limit, nil
	}
	if err != nil {
		return 0, fmt.Errorf("cannot tell how much memory there is; give --memory as a size: %w", err)
	}
	return int64(min(least, math.MaxInt64)), nil
}

// Resident returns this process's resident memory.
func Resident() (int64, error) {
	self := process.Process{Pid: int32(os.Getpid())}
	info, err := self.MemoryInfo()
	if err != nil {
		return 0, fmt.Errorf("cannot read resident memory: %w", err)
	}
	return int64(info.RSS), nil
}

// PeakResident returns the most resident memory that this process has had, or
// 0 if the system does not say.
func PeakResident() int64 {
	now, _ := Resident() // 0 on error
	return max(now, recordedPeak())
}
