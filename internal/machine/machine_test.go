package machine

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/shirou/gopsutil/v3/disk"
	"github.com/shirou/gopsutil/v3/mem"
)

func TestLeastOfMachineAndContainer(t *testing.T) {
	unknown := func() (uint64, error) { return 0, errors.New("unknown") }
	for name, c := range map[string]struct {
		system, container memlimit.Provider
		want              int64
	}{
		"small container": {memlimit.Limit(800), memlimit.Limit(300), 300},
		"vast container":  {memlimit.Limit(800), memlimit.Limit(1 << 63), 800},
		"no container":    {memlimit.Limit(800), unknown, 800},
		"only container":  {unknown, memlimit.Limit(300), 300},
		"neither":         {unknown, unknown, 0},
	} {
		if got, err := leastMemory(c.system, c.container); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%s: %d, %v", name, got, err)
		}
	}
}

func TestMemoryHighIsTheLeastOnTheWayUp(t *testing.T) {
	const top = "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		group, branch string
		highs         map[string]string
		want          uint64
	}{
		"own":          {"/a/b", "/", map[string]string{"a/": "max", "a/b/": "700", "c/": "5"}, 700},
		"a parent's":   {"/a/b", "/", map[string]string{"a/": "300", "a/b/": "700"}, 300},
		"none":         {"/a", "/", map[string]string{"a/": "max"}, 0},
		"namespace":    {"/", "/", map[string]string{"": "400"}, 400},
		"branch":       {"/pod/job", "/pod", map[string]string{"": "900", "job/": "800", "pod/job/": "5"}, 800},
		"other branch": {"/pods", "/pod", map[string]string{"": "900"}, 0},
	} {
		root := fstest.MapFS{
			"proc/self/cgroup":    {Data: []byte("10:cpu:/x\n0::" + c.group + "\n")},
			"proc/self/mountinfo": {Data: []byte("1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:2 " + c.branch + " /sys/fs/cgroup rw shared:4 - cgroup2 none rw\n")},
		}
		for folder, high := range c.highs {
			root[top+folder+"memory.high"] = &fstest.MapFile{Data: []byte(high + "\n")}
		}
		if got, err := memoryHigh(root); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%s: %d, %v", name, got, err)
		}
	}
}

func TestMemoryIsWithinTheMachine(t *testing.T) {
	got, err := Memory()
	machine, machineErr := mem.VirtualMemory()
	if err != nil || machineErr != nil || got <= 0 || uint64(got) > machine.Total {
		t.Errorf("%d (%v) on a machine with %v (%v)", got, err, machine, machineErr)
	}
}

func TestPeakOutlastsItsMemoryAndIsNotInherited(t *testing.T) {
	const ballast, childVariable = 128 << 20, "MACHINE_TEST_CHILD"
	if os.Getenv(childVariable) != "" {
		if peak := PeakResident(); peak <= 0 || peak >= ballast {
			t.Fatalf("a new process has a peak of %d", peak)
		}
		return
	}
	held := slices.Repeat([]byte{1}, ballast)
	if now, err := Resident(); err != nil || now < ballast {
		t.Errorf("resident memory is %d (%v)", now, err)
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), childVariable+"=1")
	if said, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, said)
	}
	runtime.KeepAlive(held)
	debug.FreeOSMemory()
	if peak := PeakResident(); peak < ballast {
		t.Errorf("the peak is %d", peak)
	}
}

func TestDiskLaps(t *testing.T) {
	var meter DiskMeter
	for i, lap := range []struct {
		busyMillis, queuedMillis uint64
		busy, queue              float64
	}{
		{9000, 9000, 0, 0},
		{9500, 15000, 0.5, 3},
		{100, 15000, 0, 0}, // wrapped around
		{2200, 17000, 2, 1},
	} {
		counters := disk.IOCountersStat{Name: "sda", IoTime: lap.busyMillis, WeightedIO: lap.queuedMillis}
		if busy, queue := meter.advance(counters, time.Unix(int64(2*i), 0)); busy != lap.busy || queue != lap.queue {
			t.Errorf("lap %d: busy %g s with a queue of %g", i, busy, queue)
		}
	}
}

func TestDiskMeterFindsItsDevice(t *testing.T) {
	if busy, queue := NewDiskMeter("no/such/folder").Lap(); busy != 0 || queue != 0 {
		t.Errorf("an unknown disk is busy %g s with a queue of %g", busy, queue)
	}
	meter := NewDiskMeter("")
	meter.Lap()
	if meter.device == "" {
		t.Skip("the temporary folder is on no block device")
	}
	if meter.last.Name != meter.device {
		t.Errorf("device %s has no counters", meter.device)
	}
}

func BenchmarkResident(b *testing.B) {
	for b.Loop() {
		if _, err := Resident(); err != nil {
			b.Fatal(err)
		}
	}
}
