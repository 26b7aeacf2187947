package step

import "golang.org/x/sys/cpu"

// A packing moves the walks that a mask selects, among four, to the front of a
// vector: whole, or only their places.
type packing struct{ walks, places [8]uint32 }

var packings = func() (table [16]packing) {
	for mask := range table {
		count := 0
		for lane := range uint32(4) {
			if p := &table[mask]; mask>>lane&1 != 0 {
				p.walks[2*count], p.walks[2*count+1], p.places[count] = 2*lane, 2*lane+1, 2*lane
				count++
			}
		}
	}
	return table
}()

// assemblyScratch passes the walks that go on from one loop to the next.
type assemblyScratch struct {
	// An order is a walk's draw above its vertex. The next loop replaces it by
	// the address of the arc.
	orders [Chunk]uint64 //nolint:unused // by the assembly
	coins  [Chunk]uint32 //nolint:unused // by the assembly
	// deadEnd is the arc of a vertex that has none, as an alias or as a target.
	deadEnd Alias
}

// stepAssembly steps the first walks, as many as its counts add up to. Its
// arithmetic is in vectors. Its loads are not, as gathers are slower than
// prefetches, which also keep three times as many misses under way.
func (m *Mover) stepAssembly(going, walks []Walk, removed *Compaction) (n Counts) {
	switch {
	case useAVX512 && len(walks) >= 8:
		compactEights(m, going, walks[:len(walks)&^7], removed, &n)
	case useAVX2 && len(walks) >= 4:
		compactFours(m, going, walks[:len(walks)&^3], removed, &n, &packings)
	}
	if n.Going == 0 {
		return n
	}
	m.scratch.deadEnd = Alias{m.Mask, [2]uint32{m.Mask, m.Mask}}
	if len(m.Aliases) == 0 {
		followTargets(m, going[:n.Going])
	} else {
		followAliases(m, going[:n.Going])
	}
	return n
}

var useAVX2, useAVX512 = cpu.X86.HasAVX2, cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ

//go:noescape
func compactEights(m *Mover, going, walks []Walk, removed *Compaction, n *Counts)

//go:noescape
func compactFours(m *Mover, going, walks []Walk, removed *Compaction, n *Counts, table *[16]packing)

//go:noescape
func followTargets(m *Mover, going []Walk)

//go:noescape
func followAliases(m *Mover, going []Walk)
