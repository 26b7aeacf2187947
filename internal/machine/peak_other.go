//go:build !linux && !darwin && !windows

package machine

func recordedPeak() int64 { return 0 }
