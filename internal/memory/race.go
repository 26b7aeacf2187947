//go:build race

package memory

// The race detector sees only the Go heap, so its builds take all buffers from
// there. They also scramble freed and dirty ones, so that a read of either
// shows, as a race or as nonsense.
const raceBuild = true
