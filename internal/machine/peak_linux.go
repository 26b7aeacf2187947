package machine

import (
	"fmt"
	"os"
	"strings"
)

// recordedPeak avoids getrusage, whose figure starts at the parent's peak.
func recordedPeak() int64 { return statusBytes("VmHWM") }

// statusBytes returns a size from /proc/self/status, or 0.
func statusBytes(field string) int64 {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0
	}
	_, rest, _ := strings.Cut(string(status), "\n"+field+":")
	var kib int64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0
	}
	return kib << 10
}
