//go:build !amd64

package step

func forEachAssembly(run func(name string)) { run("portable") }
