//go:build !amd64

package vector

func pushAssembly(_, _ []float64, _ int, _ *Links) bool { return false }

func pullAssembly(_, _ []float64, _ int, _ *Links) bool { return false }

func settleAssembly(_, _, _, _ []float64, _ []Entry) bool { return false }

func linkAssembly(*Linker, *Links) bool { return false }
