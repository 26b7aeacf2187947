package console

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func logged(logging Logging, use func(*Console)) string {
	var stderr bytes.Buffer
	c := &Console{stderr: &stderr, stderrIsTerminal: true}
	c.SetLogging(logging)
	use(c)
	return stderr.String()
}

func TestLogLines(t *testing.T) {
	use := func(c *Console) {
		c.Log.Debug("detail")
		c.Log.With("job", 7).WithGroup("worker").Info("joined", "name", "a b")
		c.Log.Warn("odd id \x1b[2J")
		c.Log.Error("cannot reach nats://me:p@ss/word@host:4222")
	}
	const grave = "warning: odd id \ufffd[2J\nerror: cannot reach nats://***@host:4222\n"
	const usual = "joined job=7 worker.name=\"a b\"\n" + grave
	for logging, want := range map[Logging]string{{}: usual, {Quiet: true}: grave, {Verbose: true}: "detail\n" + usual} {
		if got := logged(logging, use); got != want {
			t.Errorf("%+v: got %q, want %q", logging, got, want)
		}
	}
	lines := strings.Split(strings.TrimSpace(logged(Logging{Format: JSON}, use)), "\n")
	var last struct{ Level, Msg string }
	if err := json.Unmarshal([]byte(lines[2]), &last); err != nil || last.Level != "ERROR" || last.Msg != "cannot reach nats://***@host:4222" {
		t.Errorf("got %q, %v", lines, err)
	}
}

// screen plays text on a terminal that knows only "up n lines and erase below".
func screen(text string) string {
	erase := regexp.MustCompile(`\x1b\[(\d)A\x1b\[J`)
	for at := erase.FindStringSubmatchIndex(text); at != nil; at = erase.FindStringSubmatchIndex(text) {
		lines := strings.SplitAfter(text[:at[0]], "\n")
		text = strings.Join(lines[:len(lines)-1-int(text[at[2]]-'0')], "") + text[at[1]:]
	}
	return text
}

func TestBarShowsTimeLeftAndLeavesOnlyTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		job := func(c *Console) {
			bar := c.StartProgress("ppr")
			time.Sleep(time.Minute) // loading, which must not count toward the pace
			c.Log.Warn("first")
			bar.Set(0, 100)
			time.Sleep(10 * time.Second)
			bar.Set(25, 100)
			time.Sleep(time.Second)
			bar.Set(100, 100)
			time.Sleep(time.Second)
			c.Log.Warn("just before the end")
			c.EndProgress()
			c.Log.Warn("after")
		}
		const log = "warning: first\nwarning: just before the end\nwarning: after\n"
		got := logged(Logging{}, job)
		if !strings.Contains(got, " 25%  1m10s, about 30s left") {
			t.Errorf("no time left in %q", got[max(len(got)-600, 0):])
		}
		if !strings.Contains(got, "100%  1m12s") || strings.Contains(got, "100%  1m12s, about") {
			t.Errorf("a full bar should show no time left, in %q", got[max(len(got)-600, 0):])
		}
		if screen(got) != log {
			t.Errorf("the screen is left with %q", screen(got))
		}
		if got := logged(Logging{Quiet: true}, job); got != log {
			t.Errorf("--quiet wrote %q", got)
		}
	})
}

func TestBreakableStreamsCarryEveryByte(t *testing.T) {
	want := make([]byte, 1<<20+3)
	if _, err := rand.NewChaCha8([32]byte{}).Read(want); err != nil {
		t.Fatal(err)
	}
	var got bytes.Buffer
	to := &breakableWriter{breakable{ctx: t.Context()}, &got}
	from := &breakableReader{breakable{ctx: t.Context()}, bytes.NewReader(want)}
	data, err := io.ReadAll(from)
	if err == nil {
		_, err = to.Write(data)
	}
	if err != nil || !bytes.Equal(got.Bytes(), want) {
		t.Errorf("%d of %d bytes came through: %v", got.Len(), len(want), err)
	}
}

func TestBreakableStreamsEndWithTheirContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		silent, _ := io.Pipe()
		_, full := io.Pipe()
		failures := make(chan error, 1)
		go func() {
			_, err := (&breakableWriter{breakable{ctx: ctx}, full}).Write([]byte("row"))
			failures <- errors.Join(err, full.Close())
		}()
		_, err := (&breakableReader{breakable{ctx: ctx}, silent}).Read(make([]byte, 8))
		for _, err := range []error{errors.Join(err, silent.Close()), <-failures} {
			if !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
		}
	})
}
