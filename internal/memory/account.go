// Package memory counts large buffers against a limit.
//
// Large buffers live outside the Go heap, so that freeing one lowers resident
// memory at once and counts are free of garbage-collector noise. The price is
// that a buffer must hold no pointers and must not be touched once freed.
package memory

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Purpose says what a buffer is for.
type Purpose uint8

// The purposes. Working memory is State plus Messages.
const (
	Graph    Purpose = iota // lasts as long as the job, whatever the batch size
	State                   // a batch's per-vertex and per-source arrays
	Messages                // frames and rows on their way
	Residual                // results that wait for later batches
	purposes
)

// Unlimited is the limit of an account that only its parent bounds.
const Unlimited = math.MaxInt64

// ErrLimit matches every [LimitError].
var ErrLimit = errors.New("not enough memory")

// A LimitError says that an account would have to hold Need bytes.
type LimitError struct {
	Need, Limit int64
	// Ceiling, if set, says instead what limit was met that no memory would lift.
	// A smaller batch or another layout still may.
	Ceiling string `json:",omitempty"`
}

func (e *LimitError) Error() string {
	if e.Ceiling != "" {
		return e.Ceiling
	}
	return fmt.Sprintf("not enough memory: %s needed where %s is allowed", Format(e.Need), Format(e.Limit))
}

// Is makes the error match [ErrLimit].
func (e *LimitError) Is(target error) bool { return target == ErrLimit }

// Format writes a size in binary units, as in "1.5 GiB".
func Format(bytes int64) string {
	size, unit := float64(bytes), 0
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for size >= 1024 {
		size, unit = size/1024, unit+1
	}
	if unit == 0 || size >= 100 {
		return fmt.Sprintf("%.0f %s", size, units[unit])
	}
	return fmt.Sprintf("%.1f %s", size, units[unit])
}

// A Reclaimer frees some memory on request, and says whether it could.
type Reclaimer interface {
	Reclaim() (bool, error)
}

// An Account counts bytes against its own limit and those of its ancestors.
// It is safe for concurrent use. A nil Account allocates on the Go heap and
// counts nothing.
type Account struct {
	tree   *tree
	parent *Account

	limit      int64
	share      bool // see [SetShare]
	used, peak int64
	byPurpose  [purposes]int64
	blocks     map[*byte]block
	children   map[*Account]struct{}
	reclaimer  Reclaimer
}

// tree is what an account shares with its relatives.
type tree struct {
	sync.Mutex
	root      *Account
	idle      []block // freed mappings that wait for reuse, oldest first
	idleBytes int64
}

// NewAccount returns an account with no parent.
func NewAccount(limit int64) *Account {
	t := &tree{}
	t.root = newAccount(t, nil, limit)
	return t.root
}

func newAccount(t *tree, parent *Account, limit int64) *Account {
	return &Account{tree: t, parent: parent, limit: limit, blocks: map[*byte]block{}, children: map[*Account]struct{}{}}
}

// Sub returns an account whose bytes also count against a. Closing it frees
// whatever it still holds, which makes it an arena.
func (a *Account) Sub(limit int64) *Account {
	if a == nil {
		return nil
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	child := newAccount(a.tree, a, limit)
	a.children[child] = struct{}{}
	return child
}

// Close frees every buffer and charge of a and of its descendants.
func (a *Account) Close() {
	if a == nil {
		return
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	a.close()
	if a.parent == nil {
		a.tree.evict(Unlimited)
	}
}

func (a *Account) close() {
	for child := range a.children {
		child.close()
	}
	for _, b := range a.blocks {
		a.tree.keep(b)
	}
	clear(a.blocks)
	for purpose, bytes := range a.byPurpose {
		a.add(Purpose(purpose), -bytes)
	}
	if a.parent != nil {
		delete(a.parent.children, a)
	}
}

// SetLimit changes the limit. What is already held stays.
func (a *Account) SetLimit(limit int64) {
	a.tree.Lock()
	defer a.tree.Unlock()
	a.limit = limit
}

// SetShare gives an account a limit that it may pass when it has nothing left to
// reclaim and its ancestors have room. Work is seldom spread evenly, and with
// hard limits every worker would need what the fullest one does.
func SetShare(a *Account, limit int64) {
	a.tree.Lock()
	defer a.tree.Unlock()
	a.limit, a.share = limit, true
}

// SetReclaimer names who is asked for memory when a, or an ancestor, is full.
func (a *Account) SetReclaimer(r Reclaimer) {
	if a == nil {
		return
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	a.reclaimer = r
}

// Charge counts bytes that the caller holds by other means than [Alloc].
func (a *Account) Charge(purpose Purpose, bytes int64) error {
	if a == nil {
		return nil
	}
	if err := a.charge(purpose, bytes); err != nil {
		return err
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	a.tree.makeWay(bytes)
	return nil
}

// Refund undoes a [Account.Charge].
func (a *Account) Refund(purpose Purpose, bytes int64) {
	if a == nil {
		return
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	a.add(purpose, -bytes)
}

func (a *Account) charge(purpose Purpose, bytes int64) error {
	for overdraw := false; ; {
		helpers, full := a.tryCharge(purpose, bytes, overdraw)
		if full == nil {
			return nil
		}
		// Reclaimers free buffers, so they run without the lock.
		freed := false
		for _, r := range helpers {
			var err error
			if freed, err = r.Reclaim(); err != nil {
				return err
			} else if freed {
				break
			}
		}
		if !freed && overdraw {
			return full
		}
		overdraw = overdraw || !freed
	}
}

func (a *Account) tryCharge(purpose Purpose, bytes int64, overdraw bool) ([]Reclaimer, *LimitError) {
	a.tree.Lock()
	defer a.tree.Unlock()
	for at := a; at != nil; at = at.parent {
		if bytes > at.limit-at.used && (!overdraw || !at.share) {
			return at.reclaimers(nil), &LimitError{Need: at.used + min(bytes, Unlimited-at.used), Limit: at.limit}
		}
	}
	a.add(purpose, bytes)
	return nil, nil
}

func (a *Account) reclaimers(found []Reclaimer) []Reclaimer {
	if a.reclaimer != nil {
		found = append(found, a.reclaimer)
	}
	for child := range a.children {
		found = child.reclaimers(found)
	}
	return found
}

func (a *Account) add(purpose Purpose, bytes int64) {
	for at := a; at != nil; at = at.parent {
		at.used += bytes
		at.byPurpose[purpose] += bytes
		at.peak = max(at.peak, at.used)
	}
}

// Usage is a reading of an account, descendants included.
type Usage struct {
	Limit, Used, Peak int64
	ByPurpose         [purposes]int64
}

// Usage reads the account.
func (a *Account) Usage() Usage {
	if a == nil {
		return Usage{Limit: Unlimited}
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	return Usage{Limit: a.limit, Used: a.used, Peak: a.peak, ByPurpose: a.byPurpose}
}

// Room returns the bytes that can be had without reclaiming any.
func (a *Account) Room() int64 {
	if a == nil {
		return Unlimited
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	room := int64(Unlimited)
	for at := a; at != nil; at = at.parent {
		room = min(room, at.limit-at.used)
	}
	return max(room, 0)
}

// ResetPeak starts a new measurement of the peak.
func (a *Account) ResetPeak() {
	a.tree.Lock()
	defer a.tree.Unlock()
	a.peak = a.used
}

// Trim returns the mappings that wait for reuse to the system.
func (a *Account) Trim() {
	if a == nil {
		return
	}
	a.tree.Lock()
	defer a.tree.Unlock()
	a.tree.evict(Unlimited)
}

// footprint returns the bytes that a root account holds or keeps for reuse.
func (a *Account) footprint() int64 {
	a.tree.Lock()
	defer a.tree.Unlock()
	return a.used + a.tree.idleBytes
}

// keep holds a freed mapping for reuse, since faulting in fresh pages costs
// more than clearing old ones.
func (t *tree) keep(b block) {
	if raceBuild {
		scramble(b.data)
	} else if b.mapped() {
		t.idle, t.idleBytes = append(t.idle, b), t.idleBytes+int64(len(b.data))
	}
}

// reuse returns an idle mapping of this size, or else makes way for a new one.
func (t *tree) reuse(size int) (block, bool) {
	for i, b := range slices.Backward(t.idle) {
		if len(b.data) == size {
			t.idle, t.idleBytes = slices.Delete(t.idle, i, i+1), t.idleBytes-int64(size)
			return b, true
		}
	}
	t.makeWay(int64(size))
	return block{}, false
}

// mostSpared is room for the buffers of a small job, and for those that they outgrew.
const mostSpared = 4 << 20

// makeWay unmaps as much as has just been charged, so that held plus idle bytes
// do not pass the peak of held bytes. Far from the limit it spares a little, or
// each small job of a session would fault all its pages in again.
func (t *tree) makeWay(charged int64) {
	spared := max(min(mostSpared, t.root.limit/4-t.root.used), 0)
	t.evict(min(charged, t.idleBytes-spared))
}

func (t *tree) evict(bytes int64) {
	for ; bytes > 0 && len(t.idle) > 0; t.idle = t.idle[1:] {
		bytes -= int64(len(t.idle[0].data))
		t.idleBytes -= int64(len(t.idle[0].data))
		unmap(t.idle[0].data)
	}
}
