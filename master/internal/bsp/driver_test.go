package bsp

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/volley/volley/internal/hybrid"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/tasks"
)

// A transcript is a whole conversation of the driver with two workers, a
// switcher and a checkpointer. Lines that start with "<" are what it is told, and
// the others what it must say. Each line takes a millisecond.
type transcript struct {
	t     *testing.T
	lines []string
	at    int
}

func (s *transcript) peek() string {
	if s.at == len(s.lines) {
		return "the end"
	}
	return strings.TrimSpace(s.lines[s.at])
}

func (s *transcript) says(format string, args ...any) {
	if said := fmt.Sprintf(format, args...); said != s.peek() {
		s.t.Fatalf("line %d: the driver says %q, not %q", s.at+1, said, s.peek())
	}
	s.at++
}

func (s *transcript) told(line string) bool {
	if s.peek() != line {
		return false
	}
	s.at++
	return true
}

func (s *transcript) Order(thread int, order wire.Order) error {
	switch step := order.Step; {
	case step != nil:
		kind := map[[2]bool]string{{}: "step", {true, false}: "settled", {false, true}: "pausing"}[[2]bool{step.Settled, step.Pausing}]
		s.says("%d %s after %v sum %v", thread, kind, step.Expect, step.Totals.Value.Sum[0])
	case order.RunAsync != nil:
		s.says("%d async", thread)
	case order.Quiesce:
		s.says("%d quiesce", thread)
	case order.Save:
		s.says("%d save", thread)
	default:
		s.says("%d %+v", thread, order)
	}
	return nil
}

var errLost = errors.New("a worker is lost")

// AwaitBarrier reads "< THREAD active A sent S got G", where S and G count the
// frames to and from the other worker, and then any of some words.
func (s *transcript) AwaitBarrier() (thread int, report wire.BarrierReport, err error) {
	if s.told("< lost") {
		return 0, report, errLost
	}
	line, vote := s.peek(), &report.Vote.Value
	var sent, got int64
	if _, err := fmt.Sscanf(line, "< %d active %d sent %d got %d", &thread, &vote.Active, &sent, &got); err != nil {
		s.t.Fatalf("line %d: the driver waits for a report at %q", s.at+1, line)
	}
	s.at++
	report.Sent, report.Consumed, report.CanSave = make([]int64, 2), make([]int64, 2), true
	report.Sent[1-thread], report.Consumed[1-thread] = sent, got
	vote.Aggregates = tasks.NoAggregates()
	vote.Sum[0], vote.NextPhase, report.Quiesced = float64(vote.Active), strings.Contains(line, "phase"), strings.Contains(line, "quiesced")
	return thread, report, nil
}

func (s *transcript) StartBatch() bool                    { return s.told("< start async") }
func (s *transcript) Observe(hybrid.Epoch) (bool, string) { return s.told("< switch"), "told to" }

type savingTranscript struct {
	*transcript
	due bool
}

func (s *savingTranscript) Due() bool {
	s.due = s.due || s.told("< due")
	return s.due
}

func (s *savingTranscript) Save() error {
	s.says("checkpoint")
	s.due = false
	return nil
}

func TestTranscripts(t *testing.T) {
	for name, c := range map[string]struct {
		async, hybrid bool
		text, outcome string
	}{
		"a frame under way keeps halted workers going": {text: `
			0 step after [0 0] sum 0
			1 step after [0 0] sum 0
			< 1 active 3 sent 0 got 0
			< 0 active 4 sent 0 got 0
			0 step after [0 0] sum 7
			1 step after [0 0] sum 7
			< 0 active 0 sent 2 got 0
			< 1 active 0 sent 0 got 0
			0 step after [0 0] sum 0
			1 step after [2 0] sum 0
			< 0 active 0 sent 2 got 0
			< 1 active 0 sent 0 got 2`, outcome: "{3 []} <nil>"},
		"an asynchronous run ends when the counts agree": {async: true, text: `
			0 async
			1 async
			< 1 active 0 sent 0 got 0
			< 0 active 0 sent 1 got 0
			< 1 active 0 sent 1 got 1
			< 0 active 0 sent 1 got 1`, outcome: "{1 []} <nil>"},
		"idle workers are stopped before the next phase": {async: true, text: `
			0 async
			1 async
			< 0 active 0 sent 0 got 0 phase
			< 1 active 0 sent 0 got 0
			0 quiesce
			1 quiesce
			< 0 active 0 sent 0 got 0 phase quiesced
			< 1 active 0 sent 0 got 0 quiesced
			0 settled after [0 0] sum 0
			1 settled after [0 0] sum 0
			< 0 active 0 sent 0 got 0
			< 1 active 0 sent 0 got 0`, outcome: "{2 []} <nil>"},
		"a switch to supersteps waits for the frames sent meanwhile": {hybrid: true, text: `
			< start async
			0 async
			1 async
			< 0 active 5 sent 1 got 0
			< 1 active 0 sent 0 got 0
			< switch
			0 quiesce
			1 quiesce
			< 0 active 5 sent 2 got 0
			< 1 active 0 sent 0 got 1 quiesced
			< 0 active 2 sent 3 got 0 quiesced
			0 step after [0 0] sum 2
			1 step after [3 0] sum 2
			< 0 active 0 sent 3 got 0
			< 1 active 0 sent 0 got 3`, outcome: "{2 [{1 5ms sync told to 5ms}]} <nil>"},
		"a checkpoint drains the frames first": {text: `
			0 step after [0 0] sum 0
			1 step after [0 0] sum 0
			< 0 active 1 sent 1 got 0
			< 1 active 0 sent 0 got 0
			< due
			0 pausing after [0 0] sum 1
			1 pausing after [1 0] sum 1
			< 0 active 1 sent 1 got 0
			< 1 active 0 sent 1 got 1
			0 pausing after [0 1] sum 1
			1 pausing after [1 0] sum 1
			< 0 active 1 sent 1 got 1
			< 1 active 0 sent 1 got 1
			0 save
			1 save
			checkpoint
			0 step after [0 1] sum 1
			1 step after [1 0] sum 1
			< lost`, outcome: "{3 []} a worker is lost"},
	} {
		t.Run(name, func(t *testing.T) {
			s := &transcript{t: t, lines: strings.Split(strings.TrimSpace(c.text), "\n")}
			steps := 0
			d := Driver{
				Workers: s, Threads: 2, Async: c.async, Checkpointer: &savingTranscript{transcript: s},
				Clock: func() time.Duration { return time.Duration(s.at) * time.Millisecond }, OnStep: func(Step) { steps++ },
			}
			if c.hybrid {
				d.Switcher = s
			}
			outcome, err := d.Run()
			if got := fmt.Sprint(outcome, err); got != c.outcome || steps != outcome.Steps || s.at != len(s.lines) {
				t.Errorf("ended before %q with %s and %d steps told, want %s", s.peek(), got, steps, c.outcome)
			}
		})
	}
}
