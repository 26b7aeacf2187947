//go:build !linux

package outofcore

const canBypassCache = false

func withoutCache(s storage) storage { return s }
