package machine

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// resident makes the system call behind proc_pidinfo. Without cgo, gopsutil
// would run ps.
func resident() (int64, error) {
	const callPidInfo, flavorTaskInfo = 2, 4
	var info struct { // proc_taskinfo
		_, resident uint64
		_           [4]uint64
		_           [12]int32
	}
	filled, _, errno := unix.Syscall6(unix.SYS_PROC_INFO, callPidInfo, uintptr(os.Getpid()), flavorTaskInfo, 0,
		uintptr(unsafe.Pointer(&info)), unsafe.Sizeof(info))
	if errno != 0 || filled != unsafe.Sizeof(info) {
		// Apple promises no system call's number. The peak is a safe bound.
		return recordedPeak(), nil
	}
	return int64(info.resident), nil
}
