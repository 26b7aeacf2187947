package machine

import (
	"cmp"
	"os"
	"time"

	"github.com/shirou/gopsutil/v3/disk"
)

// A DiskMeter measures the disk under a folder. It sees the work of every
// process on that disk. It is not safe for concurrent use.
type DiskMeter struct {
	dir    string
	device string // empty if unknown
	last   disk.IOCountersStat
	lastAt time.Time
}

// NewDiskMeter returns a meter for the disk under dir, or under the system's
// temporary folder if dir is empty. It starts at its first lap.
func NewDiskMeter(dir string) *DiskMeter {
	return &DiskMeter{dir: cmp.Or(dir, os.TempDir())}
}

// Lap returns the time that the disk was busy since the last lap, and the mean
// length of its queue. Both are zero on the first lap and where unknown.
func (m *DiskMeter) Lap() (busySeconds, queueLength float64) {
	if m.lastAt.IsZero() {
		m.device, m.lastAt = deviceOf(m.dir), time.Now()
	}
	if m.device == "" {
		return 0, 0
	}
	counters, err := disk.IOCounters(m.device)
	if err != nil {
		return 0, 0
	}
	return m.advance(counters[m.device], time.Now())
}

func (m *DiskMeter) advance(now disk.IOCountersStat, at time.Time) (busySeconds, queueLength float64) {
	last, elapsed := m.last, at.Sub(m.lastAt).Seconds()
	m.last, m.lastAt = now, at
	// The counters are milliseconds, and wrap around.
	if last.Name == "" || elapsed <= 0 || now.IoTime < last.IoTime || now.WeightedIO < last.WeightedIO {
		return 0, 0
	}
	return min(elapsed, float64(now.IoTime-last.IoTime)/1000), float64(now.WeightedIO-last.WeightedIO) / 1000 / elapsed
}
