//go:build !darwin

package machine

import (
	"os"

	"github.com/shirou/gopsutil/v3/process"
)

func resident() (int64, error) {
	self := process.Process{Pid: int32(os.Getpid())}
	info, err := self.MemoryInfo()
	if err != nil {
		return 0, err
	}
	return int64(info.RSS), nil
}
