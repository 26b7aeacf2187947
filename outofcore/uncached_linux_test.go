package outofcore

import (
	"bytes"
	"testing"

	"golang.org/x/sys/unix"
)

func TestOnlyBypassingTheCacheReadsFromTheDisk(t *testing.T) {
	parent := t.TempDir()
	var system unix.Statfs_t
	must(t, unix.Statfs(parent, &system))
	if system.Type != unix.EXT4_SUPER_MAGIC && system.Type != unix.XFS_SUPER_MAGIC {
		t.Skip("the temporary folder may have no disk behind it")
	}
	blocksRead := func() int64 {
		var usage unix.Rusage
		must(t, unix.Getrusage(unix.RUSAGE_SELF, &usage))
		return usage.Inblock
	}
	want := bytes.Repeat([]byte("spilled"), 300_000)
	for _, bypass := range []bool{false, true} {
		dir := NewDir(parent)
		if bypass {
			dir.BypassCache()
		}
		file, got := newFile(t, dir), make([]byte, len(want))
		extent, err := file.Append(want[:5], want[5:])
		must(t, err)
		before := blocksRead()
		must(t, file.Read(extent, got))
		must(t, file.Read(extent, got))
		if read := 512 * (blocksRead() - before); !bytes.Equal(got, want) || bypass != (read >= 2*int64(len(want))) {
			t.Errorf("bypass %t: two reads of %d bytes took %d from the disk", bypass, len(want), read)
		}
		must(t, dir.Close())
	}
}
