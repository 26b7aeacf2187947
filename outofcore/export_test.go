package outofcore

import (
	"sync/atomic"
	"syscall"
	"testing"
)

// A FaultyDisk counts the operations on scratch files, and spoils one of them.
type FaultyDisk struct {
	// Damage makes a read return a wrong bit, where otherwise any operation
	// fails as on a full disk.
	Damage     bool
	operations atomic.Int64
	target     atomic.Int64
}

// NewFaultyDisk puts a FaultyDisk under every Dir until the test ends.
func NewFaultyDisk(t *testing.T) *FaultyDisk {
	disk, create := &FaultyDisk{}, createStorage
	t.Cleanup(func() { createStorage = create })
	createStorage = func(folder string) (storage, error) {
		if !disk.Damage && disk.strikes() {
			return nil, syscall.ENOSPC
		}
		file, err := create(folder)
		return faultyFile{file, disk}, err
	}
	return disk
}

// Spoil starts a new count, in which the nth operation goes wrong.
func (d *FaultyDisk) Spoil(n int) {
	d.operations.Store(0)
	d.target.Store(int64(n))
}

// Struck reports whether the chosen operation was reached.
func (d *FaultyDisk) Struck() bool { return d.operations.Load() >= d.target.Load() }

func (d *FaultyDisk) strikes() bool { return d.operations.Add(1) == d.target.Load() }

type faultyFile struct {
	storage
	disk *FaultyDisk
}

func (f faultyFile) WriteAt(data []byte, offset int64) (int, error) {
	if !f.disk.Damage && f.disk.strikes() {
		n, _ := f.storage.WriteAt(data[:len(data)/2], offset)
		return n, syscall.ENOSPC
	}
	return f.storage.WriteAt(data, offset)
}

func (f faultyFile) ReadAt(data []byte, offset int64) (int, error) {
	n, err := f.storage.ReadAt(data, offset)
	switch {
	case n == 0 || !f.disk.strikes():
	case f.disk.Damage:
		data[n/2] ^= 1
	default:
		return 0, syscall.EIO
	}
	return n, err
}
