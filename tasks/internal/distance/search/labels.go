package search

// AddReached reports the labels of the own vertices that a search has reached.
// It may reorder those vertices.
func (w *Writer) AddReached(reached []uint32, labels []Label) {
	if !w.Summary && w.nearest == nil {
		w.order.Sort(reached)
	}
	for _, v := range reached {
		if w.wants(v) {
			w.Add(v, DistanceOf(labels[v]))
		}
	}
}

// AddAll reports the labels of all own vertices.
func (w *Writer) AddAll(labels []Label) {
	if w.OnlyTotals() {
		w.summarizeAll(labels)
		return
	}
	unreached := w.Unreached()
	for v, l := range labels {
		if l != unreached && w.wants(uint32(v)) {
			w.Add(uint32(v), DistanceOf(l))
		}
	}
}

func (w *Writer) wants(local uint32) bool { return !w.filters || w.wanted.Has(int(local)) }
