package vector

import "testing"

func withoutWideLines(tb testing.TB) {
	if !wideLines {
		tb.Skip("without AVX-512 the other tests cover this")
	}
	wideLines = false
	tb.Cleanup(func() { wideLines = true })
}

func TestAVX2EqualsItsTwins(t *testing.T) {
	withoutWideLines(t)
	TestOrEqualsItsTwin(t)
	TestRelaxEqualsItsTwin(t)
}

func BenchmarkFlowAVX2(b *testing.B) {
	withoutWideLines(b)
	BenchmarkFlow(b)
}
