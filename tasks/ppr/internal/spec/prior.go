package spec

// A Prior says where the mass that a push leaves over tends to go. It follows
// from the graph and the options, so it is no part of a job's identity.
type Prior struct {
	GraphFacts
	Hubs []Hub // in vertex order
}

// GraphFacts are the part of a [Prior] that is about no one vertex.
type GraphFacts struct {
	// Lost is the chance that a walk jumps back from a dead end.
	Lost float64
	// Symmetric says that the arcs are their own reverse, and have no weights.
	Symmetric bool
	_         [7]byte
}

// A Hub is a vertex at which many of the graph's walks stop.
type Hub struct {
	Vertex, InDegree uint32
	// Share is its part of the walks that take two steps or more.
	Share float32
}
