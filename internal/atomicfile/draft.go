package atomicfile

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
)

// Drafts have predictable names, so that stale ones are found without listing
// a folder. This many runs may write one path at the same time.
const draftNames = 16

// A draft is the hidden file that will replace a destination.
type draft struct {
	path, final string
	unlock      func()
}

func draftPath(final string, number int) string {
	folder, base := filepath.Split(final)
	// A digest, because base may already be as long as a name can be.
	return fmt.Sprintf("%s.volley-%08x-%d.partial", folder, crc32.ChecksumIEEE([]byte(base)), number)
}

func newDraft(to destination) (*draft, *os.File, error) {
	permissions := fs.FileMode(0o666)
	if to.existing != nil {
		// A rename would pass over the protection of a read-only file.
		if err := checkWritable(to.path); err != nil {
			return nil, nil, err
		}
		permissions = to.existing.Mode().Perm()
	}
	for number := range draftNames {
		removeIfAbandoned(draftPath(to.path, number))
	}
	for number := range draftNames {
		path := draftPath(to.path, number)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, permissions)
		if errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		unlock, ok := claim(file)
		if !ok {
			_ = file.Close() // another run took it for abandoned, and removes it
			continue
		}
		if to.existing != nil {
			_ = file.Chmod(permissions) // undoes the umask, where files have modes at all
		}
		return &draft{path: path, final: to.path, unlock: unlock}, file, nil
	}
	return nil, nil, fmt.Errorf("other runs are writing it; if none is, remove %s", draftPath(to.path, 0))
}

func (d *draft) publish() error {
	if err := os.Rename(d.path, d.final); err != nil {
		return err
	}
	d.unlock()
	return nil
}

func (d *draft) discard() {
	_ = os.Remove(d.path) // if it stays, the next run removes it
	d.unlock()
}
