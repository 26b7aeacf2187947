//go:build unix

package parallel

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestAFaultInAMappedFileBecomesAnError(t *testing.T) {
	const size = 1 << 17
	file, err := os.Create(filepath.Join(t.TempDir(), "mapped"))
	if err != nil {
		t.Fatal(err)
	}
	if err := file.Truncate(size); err != nil {
		t.Fatal(err)
	}
	data, err := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
	if err := errors.Join(err, file.Truncate(0), file.Close()); err != nil {
		t.Fatal(err)
	}
	err = onSecondThread(t.Context(), func() { t.Error("read", data[size-1]) })
	if !errors.Is(err, ErrFault) {
		t.Errorf("got %v", err)
	}
	if err := syscall.Munmap(data); err != nil {
		t.Error(err)
	}
}
