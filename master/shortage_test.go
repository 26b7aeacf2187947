package master_test

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

func askedFor(t *testing.T, err error) int64 {
	t.Helper()
	if !errors.Is(err, master.ErrMemory) {
		t.Fatalf("got %v, not a shortage", err)
	}
	found := regexp.MustCompile(`needs at least (\d+) MiB`).FindStringSubmatch(err.Error())
	if found == nil {
		t.Fatalf("no amount in: %v", err)
	}
	mebibytes, _ := strconv.ParseInt(found[1], 10, 64)
	return mebibytes << 20
}

func within(n, least, most int64) bool { return least <= n && n <= most }

func TestALimitThatNoMemoryLiftsDoesNotAdviseMore(t *testing.T) {
	for size, want := range map[int]string{1 << 62: "no machine", 1 << 50: "where there is more"} {
		task := puppet{seed: func(k *puppetKernel) error {
			_, err := tasks.Alloc[uint64](k.Memory, size)
			return err
		}}
		_, _, err := enginetest.Try(t.Context(), task, path(), hashed(2))
		if !errors.Is(err, master.ErrMemory) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "--memory") {
			t.Errorf("%d items: %v", size, err)
		}
	}
}

func TestOneWorkerMayTakeWhatTheOthersLeave(t *testing.T) {
	task := puppet{seed: func(k *puppetKernel) (err error) {
		if k.part.Index == 0 {
			_, err = tasks.Alloc[byte](k.Memory, 100<<20)
		}
		return err
	}}
	job := hashed(4)
	job.Memory = capAbove(t, 200<<20)
	if got, report := enginetest.Run(t, task, path(), job); got != everyRow("4") || len(report.Recoveries) > 0 {
		t.Errorf("got %q after %+v", got, report.Recoveries)
	}
}
