package tasks

import (
	"sync"

	"github.com/volley/volley/internal/memory"
)

// A Cache keeps what must not be read or computed twice; see [Once]. The field
// that holds one says how long it lasts. A nil Cache keeps nothing.
type Cache struct {
	memory  *Memory
	mu      sync.Mutex
	entries map[string]*cacheEntry
}

type cacheEntry struct {
	mu    sync.Mutex
	value any // of the type that Once was given
}

// NewCache returns a cache whose buffers come from m. Tasks get theirs from
// [Input] and [Site]; this is for engines and tests.
func NewCache(m *Memory) *Cache { return &Cache{memory: m, entries: map[string]*cacheEntry{}} }

// Once returns the value that c keeps under name, and calls build for it if
// there is none. The name must cover every option that the value depends on.
// Buffers from build's Memory last as long as c, unless build fails.
func Once[T any](c *Cache, name string, build func(*Memory) (T, error)) (T, error) {
	if c == nil {
		return build(nil)
	}
	entry := c.entry(name)
	entry.mu.Lock()
	defer entry.mu.Unlock()
	if kept, ok := entry.value.(*T); ok {
		return *kept, nil
	}
	arena := c.memory.Sub(memory.Unlimited)
	value, err := build(arena)
	if err != nil {
		arena.Close()
		return value, err
	}
	entry.value = &value
	return value, nil
}

func (c *Cache) entry(name string) *cacheEntry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries[name] == nil {
		c.entries[name] = &cacheEntry{}
	}
	return c.entries[name]
}
