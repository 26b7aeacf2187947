package metrics

import (
	"errors"
	"strings"
	"testing"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/testkit/clustertest"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master"
)

func listen(t *testing.T) *Server {
	s, err := Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func expect(t *testing.T, s *Server, want map[string]float64) {
	t.Helper()
	got := clustertest.Scrape(s.URL())
	for name, value := range want {
		if found, ok := got[name]; !ok || found != value {
			t.Errorf("%s is %v (present: %v), want %v", name, found, ok, value)
		}
	}
}

func TestEachBatchIsCountedOnce(t *testing.T) {
	s := listen(t)
	observe := s.WatchJob("ppr")
	expect(t, s, map[string]float64{"volley_job_batches_total": 0})
	batches := []master.BatchReport{{NetworkBytes: 100, PeakMemory: 9}, {NetworkBytes: 20, PeakMemory: 7}}
	for _, finished := range []int{1, 1, 2, 0, 2} {
		observe(master.Progress{Done: 5, Total: 8, Finished: batches[:finished], Workers: 3, Recoveries: 1})
	}
	expect(t, s, map[string]float64{
		"volley_job_batches_total": 2, "volley_job_network_bytes_total": 120, "volley_job_batch_peak_bytes": 7,
		"volley_job_work_done": 5, "volley_job_work_planned": 8, "volley_job_workers": 3, "volley_job_recoveries_total": 1,
	})
}

func TestAWorkerShowsItsLatestStatus(t *testing.T) {
	s := listen(t)
	observe := s.WatchWorker()
	observe(wire.Status{Job: "abc", Jobs: 4, Counted: 1 << 33})
	expect(t, s, map[string]float64{"volley_worker_busy": 1, "volley_worker_jobs_total": 4, "volley_worker_counted_bytes": 1 << 33})
	observe(wire.Status{Jobs: 4})
	expect(t, s, map[string]float64{"volley_worker_busy": 0})
}

func TestABadAddressIsBadUsage(t *testing.T) {
	for _, address := range []string{"9090", listen(t).address.String()} {
		if _, err := Listen(address); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), "--metrics") {
			t.Errorf("%s: %v", address, err)
		}
	}
}
