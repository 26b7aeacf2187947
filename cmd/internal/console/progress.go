package console

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// barDelay spares short jobs a bar that would only flicker.
const barDelay = 400 * time.Millisecond

// A Bar shows how far a job has come, and the time left.
type Bar struct {
	name  string
	timer *time.Timer
	// These are nil until the bar shows, and guarded by the console's lock.
	container *mpb.Progress
	drawn     *mpb.Bar

	mu   sync.Mutex
	pace pace
}

// StartProgress returns a bar. It shows only if standard error is a terminal
// for people, and stays until [Console.EndProgress].
func (c *Console) StartProgress(name string) *Bar {
	bar := &Bar{name: name, pace: pace{start: time.Now()}}
	if !c.stderrIsTerminal || !c.wantsBar {
		return bar
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar = bar
	bar.timer = time.AfterFunc(barDelay, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.bar == bar {
			bar.show(c.stderr)
		}
	})
	return bar
}

// EndProgress removes the bar, if there is one.
func (c *Console) EndProgress() {
	c.mu.Lock()
	defer c.mu.Unlock()
	bar := c.bar
	if bar == nil {
		return
	}
	c.bar = nil
	bar.timer.Stop()
	if bar.container != nil {
		bar.drawn.Abort(true)
		bar.container.Wait()
	}
}

// Set says that done of total units are done. Total is 0 if it is not known.
func (b *Bar) Set(done, total int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pace.record(done, total, time.Now())
}

func (b *Bar) read() pace {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pace
}

// show draws from b's own numbers at each frame, so that Set costs no more than
// a lock, and a bar that steps back after a recovery is nothing special.
func (b *Bar) show(terminal io.Writer) {
	bar, spinner := mpb.BarStyle().Build(), mpb.SpinnerStyle().PositionLeft().Build()
	fill := mpb.BarFillerFunc(func(w io.Writer, stat decor.Statistics) error {
		p := b.read()
		if stat.Current, stat.Total = p.done, p.total; p.total == 0 {
			stat.RequestedWidth = 1
			return spinner.Fill(w, stat)
		}
		return bar.Fill(w, stat)
	})
	b.container = mpb.New(mpb.WithOutput(terminal), mpb.ForceTTY(), mpb.WithAutoRefresh())
	b.drawn = b.container.New(0, builtFiller{fill}, mpb.BarWidth(30),
		mpb.PrependDecorators(decor.Name(b.name)),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return b.read().describe(time.Now()) })))
}

// builtFiller lets [mpb.Progress.New] take a filler that is already built.
type builtFiller struct{ mpb.BarFiller }

func (f builtFiller) Build() mpb.BarFiller { return f.BarFiller }

// A pace estimates the time left. It measures from the first report of
// progress, since loading the graph says nothing about the rest.
type pace struct {
	start, first, last time.Time
	firstDone          int64
	done, total        int64
}

func (p *pace) record(done, total int64, now time.Time) {
	if p.first.IsZero() || total != p.total {
		p.first, p.firstDone = now, done
	}
	if done != p.done {
		p.last = now
	}
	p.done, p.total = done, total
}

func (p pace) describe(now time.Time) string {
	elapsed := now.Sub(p.start).Round(time.Second).String()
	if p.total == 0 {
		return elapsed
	}
	text := fmt.Sprintf("%3d%%  %s", int(100*float64(p.done)/float64(p.total)), elapsed)
	if p.done <= p.firstDone || p.done >= p.total {
		return text
	}
	perUnit := float64(p.last.Sub(p.first)) / float64(p.done-p.firstDone)
	left := time.Duration(perUnit*float64(p.total-p.done)) - now.Sub(p.last)
	return text + ", about " + max(left, time.Second).Round(time.Second).String() + " left"
}
