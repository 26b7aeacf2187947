package machine

import (
	"testing"

	"golang.org/x/sys/unix"
)

func TestMemoryIsWhatUlimitLeaves(t *testing.T) {
	const allowed = 1 << 30
	for field, resource := range map[string]int{"VmSize": unix.RLIMIT_AS, "VmData": unix.RLIMIT_DATA} {
		var before unix.Rlimit
		if err := unix.Getrlimit(resource, &before); err != nil {
			t.Fatal(err)
		}
		if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: uint64(statusBytes(field) + allowed), Max: before.Max}); err != nil {
			t.Skip(err)
		}
		got, err := leastMemory(leftByUlimit)
		if err := unix.Setrlimit(resource, &before); err != nil {
			t.Fatal(err)
		}
		if left := got - statusBytes("VmRSS"); err != nil || left > allowed+4<<20 || left < allowed/2 {
			t.Errorf("%s: %d of %d bytes are left (%v)", field, left, allowed, err)
		}
	}
}
