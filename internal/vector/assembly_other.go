//go:build !amd64

package vector

import "unsafe"

func prefetch(unsafe.Pointer, int, []uint32) {}

func orAssembly(*Flow) bool { return false }

func advanceAssembly(_, _ []uint64, _ int, _ []uint32, _ []uint64) (int, bool) { return 0, false }

func relaxAssembly(*Flow, int) bool { return false }

func offersAssembly(*Flow, []Offer) (int, bool) { return 0, false }

func countAssembly(*Counter, []uint64, int) bool { return false }
