package master

// A Report says what happened in a job. Memory and traffic are in bytes.
type Report struct {
	Version   int    `json:"version"`
	Task      string `json:"task"`
	Method    string `json:"method"`
	Graph     string `json:"graph"`
	Vertices  int    `json:"vertices"`
	Arcs      int64  `json:"arcs"`
	Sources   int    `json:"sources"`
	Rows      int64  `json:"rows"`
	Workers   int    `json:"workers"`
	Partition string `json:"partition"`
	// Partitions is the number that the graph is cut into, and Groups the number of
	// copies of all of them, in other processes each.
	Partitions        int     `json:"partitions"`
	Groups            int     `json:"groups"`
	ReplicationFactor float64 `json:"replication_factor"`
	// Cut is the share of the arcs whose ends lie in different partitions, if those follow locality.
	Cut float64 `json:"cut,omitempty"`
	// MirrorDegree is the least degree that was mirrored; 0 if none was.
	MirrorDegree int    `json:"mirror_degree"`
	Mode         string `json:"mode"`
	// Split is the unit of the batches' sizes: "sources" or "walks".
	Split         string  `json:"split"`
	EdgesStreamed bool    `json:"edges_streamed"`
	Seconds       Seconds `json:"seconds"`
	// MemoryCap and PeakMemory are about this process's resident memory.
	MemoryCap  int64 `json:"memory_cap"`
	PeakMemory int64 `json:"peak_memory"`
	// WorkerBudget is what the poorest worker may count, and GraphMemory the
	// part of that which its partition takes.
	WorkerBudget int64 `json:"worker_budget"`
	GraphMemory  int64 `json:"graph_memory"`
	// SharedGraphMemory is what the edges take that the threads of a process
	// share. No worker counts them.
	SharedGraphMemory int64 `json:"shared_graph_memory"`
	// Curves is nil if the batches were given or too few to fit to.
	Curves         *Curves       `json:"curves,omitempty"`
	ResumedBatches int           `json:"resumed_batches"`
	Batches        []BatchReport `json:"batches"`
	ModeSwitches   []ModeSwitch  `json:"mode_switches"`
	Recoveries     []Recovery    `json:"recoveries"`
	// Figures are the task's own, such as the mass that push left over.
	Figures map[string]float64 `json:"figures"`
	// Forecast is set by a dry run.
	Forecast *Forecast `json:"forecast,omitempty"`
}

// Seconds divides a job's time.
type Seconds struct {
	Load    float64 `json:"load"`
	Compute float64 `json:"compute"`
	Total   float64 `json:"total"`
}

// A Curve is A*W^B + C bytes for a workload W.
type Curve struct {
	A float64 `json:"a"`
	B float64 `json:"b"`
	C float64 `json:"c"`
}

// Curves are the planner's last fit for the fullest worker: working memory by
// batch size, and residual memory by the work done so far.
type Curves struct {
	Working  Curve `json:"working"`
	Residual Curve `json:"residual"`
}

// A BatchReport describes one finished batch. Its memory figures are the
// counted bytes of the fullest worker; the peak and the prediction include its
// partition and its residual.
type BatchReport struct {
	Size            int     `json:"size"`
	Training        bool    `json:"training"`
	Seconds         float64 `json:"seconds"`
	Supersteps      int     `json:"supersteps"`
	Messages        int64   `json:"messages"`
	NetworkBytes    int64   `json:"network_bytes"`
	SpilledBytes    int64   `json:"spilled_bytes"`
	PredictedMemory int64   `json:"predicted_memory"`
	PeakMemory      int64   `json:"peak_memory"`
	WorkingMemory   int64   `json:"working_memory"`
	ResidualMemory  int64   `json:"residual_memory"`
	// BusiestWorkerBytes is the most of NetworkBytes that one worker sent.
	BusiestWorkerBytes int64 `json:"busiest_worker_bytes"`
	// The busiest scratch disk's time at work, and its mean queue length.
	DiskBusySeconds float64 `json:"disk_busy_seconds"`
	DiskQueueLength float64 `json:"disk_queue_length"`
	// Steps lists the batch's first supersteps, up to a thousand in a job.
	Steps []StepReport `json:"steps,omitempty"`
}

// A StepReport describes a superstep, or a stretch without barriers.
type StepReport struct {
	Async    bool    `json:"async"`
	Seconds  float64 `json:"seconds"`
	Messages int64   `json:"messages"`
	Work     int64   `json:"work"`
	Active   int64   `json:"active"`
}

// A ModeSwitch is a change of mode within a batch. Seconds count from the
// start of the job, here and in [Recovery].
type ModeSwitch struct {
	Batch     int     `json:"batch"`
	Superstep int     `json:"superstep"`
	Seconds   float64 `json:"seconds"`
	To        string  `json:"to"`
	Reason    string  `json:"reason"`
	// HoldSeconds is how long it took to stop the workers at a safe point.
	// Leaving a barrier takes no time.
	HoldSeconds float64 `json:"hold_seconds"`
}

// A Recovery is a failed attempt at a batch. A batch may have several.
type Recovery struct {
	Batch   int     `json:"batch"`
	Seconds float64 `json:"seconds"`
	Cause   string  `json:"cause"`
	Workers int     `json:"workers"`
}

// A Forecast is what a dry run expects of the whole job.
type Forecast struct {
	// Batches are those that would follow the training batches.
	Batches     []PlannedBatch `json:"batches"`
	Seconds     float64        `json:"seconds"`
	PeakMemory  int64          `json:"peak_memory"`
	Rows        int64          `json:"rows"`
	OutputBytes int64          `json:"output_bytes"`
}

// A PlannedBatch is Count batches of one size.
type PlannedBatch struct {
	Size            int   `json:"size"`
	Count           int   `json:"count"`
	PredictedMemory int64 `json:"predicted_memory"`
}
