package output

import (
	"io"
	"io/fs"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/volley/volley/internal/kit/parallel"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/rows"
)

const (
	smallestLane = 96 << 10
	largestLane  = 768 << 10
	// More lanes than this would only wait for the writer.
	mostLanes = 8
	// lineRoom is kept free for the last line of a buffer. A longer line still
	// works, by moving the text to the heap.
	lineRoom = 16 << 10
)

// A textEncoder deals rows out to a ring of lanes. Lanes format at the same
// time and write in turn, so lines keep their order, and the caller goes back
// to its own work once the rows are copied. Nothing spins: when the cores are
// busy, lanes simply wait their turn for one.
type textEncoder struct {
	out     io.WriteCloser
	header  []byte // due before the first line; belongs to whoever has the turn
	lanes   []*lane
	next    int
	running sync.WaitGroup
	failure atomic.Pointer[error]
}

type lane struct {
	formatter lineFormatter
	pending   *rows.Buffer
	text      []byte
	work      chan rows.Block // the rows of pending
	idle      chan struct{}   // holds a token while pending is free
	turn      chan struct{}   // holds the ring's one token while the lane may write
}

func textOpener(d dialect, compress compressor) opener {
	return func(target Target, layout rows.Layout) (encoder, error) {
		out, err := compress(target.Writer, target.Memory)
		if err != nil {
			return nil, err
		}
		syntax := newLineSyntax(newEscaper(d, target), layout)
		e := &textEncoder{out: out, header: syntax.header}
		// One lane more than cores, since one is often waiting for the writer.
		count := min(runtime.GOMAXPROCS(0)+1, mostLanes)
		budget := bufferBudget(target.Memory, smallestLane, count*largestLane)
		count = max(1, min(count, budget/(largestLane/2)))
		for range count {
			l, err := newLane(target.Memory, budget/count, syntax)
			if err != nil {
				return nil, err
			}
			e.lanes = append(e.lanes, l)
		}
		e.start()
		return e, nil
	}
}

func newLane(account *memory.Account, size int, syntax *lineSyntax) (*lane, error) {
	width := len(syntax.layout.Columns)
	numbers, err := memory.Alloc[numberCache](account, memory.Messages, 1)
	if err != nil {
		return nil, err
	}
	pending, err := rows.NewBuffer(account, memory.Messages, max(1, size/3/(8+8*width)), width)
	if err != nil {
		return nil, err
	}
	text, err := memory.AllocDirty[byte](account, memory.Messages, size*2/3)
	return &lane{
		formatter: lineFormatter{lineSyntax: syntax, numbers: &numbers[0]},
		pending:   pending,
		text:      text,
		work:      make(chan rows.Block, 1),
		idle:      make(chan struct{}, 1),
		turn:      make(chan struct{}, 1),
	}, err
}

func (e *textEncoder) start() {
	e.lanes[0].turn <- struct{}{}
	for i, l := range e.lanes {
		following := e.lanes[(i+1)%len(e.lanes)]
		l.idle <- struct{}{}
		e.running.Go(func() {
			for block := range l.work {
				awaitTurn := sync.OnceFunc(func() { <-l.turn })
				// Ids may lie in a mapped file.
				if err := parallel.Guard(func() error { e.format(l, block, awaitTurn); return nil }); err != nil {
					e.fail(err)
				}
				awaitTurn()
				following.turn <- struct{}{}
				l.idle <- struct{}{}
			}
		})
	}
}

// format writes a block. Only the first bufferful is formatted ahead of the
// turn; there are more only if lines are long.
func (e *textEncoder) format(l *lane, block rows.Block, awaitTurn func()) {
	for done := 0; done < block.Len() && (done == 0 || e.err() == nil); {
		text, count := l.formatter.appendLines(l.text[:0], len(l.text)-lineRoom, block.After(done))
		awaitTurn()
		e.emitHeader()
		e.emit(text)
		done += count
	}
}

func (e *textEncoder) emitHeader() {
	e.emit(e.header)
	e.header = nil
}

func (e *textEncoder) emit(text []byte) {
	if len(text) > 0 && e.err() == nil {
		if _, err := e.out.Write(text); err != nil {
			e.fail(err)
		}
	}
}

func (e *textEncoder) fail(err error) { e.failure.CompareAndSwap(nil, &err) }

func (e *textEncoder) err() error {
	if failure := e.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

func (e *textEncoder) write(block rows.Block) error {
	for block.Len() > 0 && e.err() == nil {
		l := e.lanes[e.next]
		e.next = (e.next + 1) % len(e.lanes)
		<-l.idle
		l.pending.Clear()
		block = l.pending.Take(block)
		l.work <- l.pending.Block
	}
	return e.err()
}

func (e *textEncoder) finish() error {
	e.drain()
	e.emitHeader()
	if err := e.err(); err != nil {
		return err
	}
	return e.out.Close()
}

func (e *textEncoder) release() {
	e.fail(fs.ErrClosed)
	e.drain()
}

func (e *textEncoder) drain() {
	for _, l := range e.lanes {
		close(l.work)
	}
	e.lanes = nil
	e.running.Wait()
}
