package machine

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// throttledAbove returns cgroup v2's memory.high, which automemlimit does not
// read. A process above it is not killed, but all but stops.
func throttledAbove() (uint64, error) { return memoryHigh(os.DirFS("/")) }

// memoryHigh returns the least memory.high from this process's cgroup upward.
func memoryHigh(root fs.FS) (uint64, error) {
	least := uint64(math.MaxUint64)
	for _, folder := range cgroupFolders(root) {
		text, _ := fs.ReadFile(root, path.Join(folder[1:], "memory.high")) // the top one has none
		if high, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
			least = min(least, high)
		}
	}
	if least == math.MaxUint64 {
		return 0, memlimit.ErrNoLimit
	}
	return least, nil
}

// cgroupFolders lists the mounted folders of this process's v2 cgroup and of its ancestors.
func cgroupFolders(root fs.FS) (folders []string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without them, there are no folders
	mounts, _ := fs.ReadFile(root, "proc/self/mountinfo")
	_, group, _ := strings.Cut("\n"+string(groups), "\n0::")
	group, _, _ = strings.Cut(group, "\n")
	for mount := range strings.Lines(string(mounts)) {
		fields := strings.Fields(mount)
		if !strings.Contains(mount, " - cgroup2 ") || len(fields) < 5 || !path.IsAbs(fields[4]) {
			continue
		}
		// In a container, a mount may show only a branch of the hierarchy.
		branch, mountPoint := strings.TrimSuffix(fields[3], "/"), fields[4]
		below, ok := strings.CutPrefix(group+"/", branch+"/")
		if !ok || strings.HasPrefix(below, "../") {
			continue
		}
		for below = path.Clean("/" + below); below != "/"; below = path.Dir(below) {
			folders = append(folders, path.Join(mountPoint, below))
		}
		folders = append(folders, mountPoint)
	}
	return folders
}
