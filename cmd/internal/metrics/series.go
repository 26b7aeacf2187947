package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master"
)

const (
	gauge   = prometheus.GaugeValue
	counter = prometheus.CounterValue
)

// A job is its latest progress, with sums in place of the list of batches.
type job struct {
	master.Progress
	batches   int
	sum, last master.BatchReport
}

func (j *job) advance(p master.Progress) {
	for _, batch := range p.Finished[min(j.batches, len(p.Finished)):] {
		j.batches++
		j.sum.Seconds += batch.Seconds
		j.sum.Supersteps += batch.Supersteps
		j.sum.Messages += batch.Messages
		j.sum.NetworkBytes += batch.NetworkBytes
		j.sum.SpilledBytes += batch.SpilledBytes
		j.last = batch
	}
	p.Finished = nil
	j.Progress = p
}

// WatchJob adds a job's series, and returns the function that updates them.
func (s *Server) WatchJob(task string) func(master.Progress) {
	set := watch(s, prometheus.Labels{"task": task}, []series[job]{
		{"volley_job_work_done", "Units of work finished.", gauge, func(j job) float64 { return float64(j.Done) }},
		{"volley_job_work_planned", "Units of work in all; 0 if not known.", gauge, func(j job) float64 { return float64(j.Total) }},
		{"volley_job_workers", "Workers in the job.", gauge, func(j job) float64 { return float64(j.Workers) }},
		{"volley_job_recoveries_total", "Attempts at a batch that failed and were repeated.", counter, func(j job) float64 { return float64(j.Recoveries) }},
		{"volley_job_batches_total", "Batches finished.", counter, func(j job) float64 { return float64(j.batches) }},
		{"volley_job_batch_seconds_total", "Time in finished batches.", counter, func(j job) float64 { return j.sum.Seconds }},
		{"volley_job_supersteps_total", "Supersteps of finished batches.", counter, func(j job) float64 { return float64(j.sum.Supersteps) }},
		{"volley_job_messages_total", "Messages of finished batches.", counter, func(j job) float64 { return float64(j.sum.Messages) }},
		{"volley_job_network_bytes_total", "Bytes that workers sent each other.", counter, func(j job) float64 { return float64(j.sum.NetworkBytes) }},
		{"volley_job_spilled_bytes_total", "Bytes that workers spilled to disk.", counter, func(j job) float64 { return float64(j.sum.SpilledBytes) }},
		{"volley_job_batch_peak_bytes", "Counted memory of the fullest worker in the last batch.", gauge, func(j job) float64 { return float64(j.last.PeakMemory) }},
	})
	var j job
	return func(p master.Progress) {
		j.advance(p)
		set(j)
	}
}

// WatchWorker adds a worker's series, and returns the function that updates them.
func (s *Server) WatchWorker() func(wire.Status) {
	return watch(s, nil, []series[wire.Status]{
		{"volley_worker_busy", "1 while the worker is in a job.", gauge, func(w wire.Status) float64 { return float64(min(len(w.Job), 1)) }},
		{"volley_worker_jobs_total", "Jobs taken.", counter, func(w wire.Status) float64 { return float64(w.Jobs) }},
		{"volley_worker_threads", "Cores on offer.", gauge, func(w wire.Status) float64 { return float64(w.Threads) }},
		{"volley_worker_memory_cap_bytes", "The cap on resident memory.", gauge, func(w wire.Status) float64 { return float64(w.MemoryCap) }},
		{"volley_worker_budget_bytes", "Memory that a job may count.", gauge, func(w wire.Status) float64 { return float64(w.Budget) }},
		{"volley_worker_counted_bytes", "Memory that the job counts now.", gauge, func(w wire.Status) float64 { return float64(w.Counted) }},
	})
}
