package ids

// A batch is resolved once it holds so many ids or bytes.
const (
	batchIDs   = 2048
	batchBytes = 64 << 10
)

// A Batch finds the keys of many ids at once, for one goroutine. That takes
// each lock once, and lets the cache misses of the lookups overlap.
type Batch struct {
	collector *Collector
	text      []byte
	waiting   [shards][]request
	count     int
	touched   uint32 // keeps the compiler from dropping the loads that warm the cache
}

type request struct{ hash, start, end, place uint32 }

// NewBatch returns an empty batch.
func (c *Collector) NewBatch() *Batch { return &Batch{collector: c} }

// Put has the key of an id written to keys[place], at the latest by Resolve.
func (b *Batch) Put(id []byte, keys []uint32, place int) {
	if key, ok := b.collector.directKey(id); ok {
		keys[place] = key
		return
	}
	which, hash := b.collector.names.hash(id)
	start := len(b.text)
	b.text, b.count = append(b.text, id...), b.count+1
	b.waiting[which] = append(b.waiting[which], request{hash, uint32(start), uint32(len(b.text)), uint32(place)})
}

// Full reports whether it is time for Resolve.
func (b *Batch) Full() bool { return b.count >= batchIDs || len(b.text) >= batchBytes }

// Resolve writes the keys that are still due, and empties the batch.
func (b *Batch) Resolve(keys []uint32) (err error) {
	if b.count == 0 {
		return nil
	}
	// Starting anywhere keeps workers from queueing at the same locks.
	first := uint32(len(b.text))
	for i := range uint32(shards) {
		which := (first + i) % shards
		if err == nil {
			err = b.resolveShard(which, keys)
		}
		b.waiting[which] = b.waiting[which][:0]
	}
	b.text, b.count = b.text[:0], 0
	return err
}

func (b *Batch) resolveShard(which uint32, keys []uint32) error {
	names, requests := &b.collector.names, b.waiting[which]
	s := &names.shards[which]
	s.Lock()
	defer s.Unlock()
	if len(s.records) > 0 {
		mask, touched := uint32(len(s.slots)-1), uint32(0)
		for _, r := range requests {
			touched += s.slots[r.hash&mask].hash
		}
		for _, r := range requests {
			touched += s.records[s.slots[s.probe(r.hash, r.hash)].text]
		}
		b.touched = touched
	}
	for _, r := range requests {
		index, err := names.index(s, b.text[r.start:r.end], r.hash)
		if err != nil {
			return err
		}
		keys[r.place] = keyOf(which, index)
	}
	return nil
}
