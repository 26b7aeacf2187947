package step

// forEachAssembly calls run with each kind of code that this processor can use.
func forEachAssembly(run func(name string)) {
	defer func(avx2, avx512 bool) { useAVX2, useAVX512 = avx2, avx512 }(useAVX2, useAVX512)
	if useAVX512 {
		run("avx512")
	}
	if useAVX512 = false; useAVX2 {
		run("avx2")
	}
	useAVX2 = false
	run("portable")
}
