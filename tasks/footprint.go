package tasks

// A Footprint is about the least memory that a task runs in, in bytes. It only
// serves to tell a job that does not fit how much to ask for, so leave out what
// the task can do without, and err by a third at most, on the high side.
//
// A task that gives none is taken to need 32 bytes for each vertex, and 8 for
// each further source at each vertex.
type Footprint struct {
	// Kernel is what a kernel takes on any graph.
	Kernel float64
	// Vertex is what a kernel with one source in flight takes for each vertex of
	// its partition, copies included.
	Vertex float64
	// Everywhere is what a kernel takes for each vertex of the whole graph, however
	// small its partition is.
	Everywhere float64
	// Replica takes the place of Vertex in [Info.Footprint], for a whole-graph task
	// on partitions. Zero means 40 more than Vertex.
	Replica float64
	// Arc is what the task holds for each arc, beside the graph's own edges. The
	// kernels on a replicated graph are taken to share it.
	Arc float64
	// Each further source in flight adds Pair for each vertex, and Source on all
	// workers together.
	Pair, Source float64
	// Stored is what each source in flight keeps in frames and stores, on all
	// workers together. It counts where nothing may go to disk.
	Stored float64
	// Row is what each line of the task's files comes to take. Zero means 48.
	Row float64
}
