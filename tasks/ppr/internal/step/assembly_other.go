//go:build !amd64

package step

type assemblyScratch struct{}

func (m *Mover) stepAssembly(_, _ []Walk, _ *Compaction) Counts { return Counts{} }
