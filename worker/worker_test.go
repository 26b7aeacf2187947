package worker

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/version"
	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/outofcore"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/sssp"
)

// A bench is one worker process and a hand-driven master.
type bench struct {
	testing.TB
	process *process
	conn    *nats.Conn
}

func newBench(t testing.TB) bench {
	server, err := broker.Embed()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	h := &process{
		dial: server.Dial, account: memory.NewAccount(64 << 20), scratch: outofcore.NewDir(t.TempDir()), threads: 2,
		tasks: []tasks.Task{sssp.New()}, log: slog.New(slog.DiscardHandler),
	}
	conn, err := server.Dial("master")
	if err = errors.Join(err, h.start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	t.Cleanup(h.stop)
	return bench{t, h, conn}
}

func goodJoin(job string) *wire.Join {
	return &wire.Join{
		Protocol: wire.Protocol, Version: version.Build(), Session: job, Task: "sssp",
		Partitions: 1, Teams: 1, Workers: 1, Sizes: link.SizesFor(1, 0), Spill: outofcore.Off,
	}
}

func (b bench) ask(request wire.Request) (response wire.Response) {
	body, _ := json.Marshal(request)
	answer, err := b.conn.Request(wire.ProcessSubject(b.process.id), body, 10*time.Second)
	if err == nil {
		err = json.Unmarshal(answer.Data, &response)
	}
	if err != nil {
		b.Fatal(err)
	}
	return response
}

func (b bench) listen(group string) *link.Port {
	port, err := link.Open(b.conn, link.Config{Group: wire.TeamName(group, 0), Self: 1, Workers: 1, Sizes: link.SizesFor(1, 0)})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(port.Close)
	return port
}

func TestABadJoinIsRefusedWithItsReason(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct {
		want  string
		spoil func(*wire.Request)
	}{
		{"same version", func(r *wire.Request) { r.Join.Version = "v0.0.1" }},
		{"same version", func(r *wire.Request) { r.Join.Protocol++ }},
		{`no task "other"`, func(r *wire.Request) { r.Join.Task = "other" }},
		{"impossible thread numbers", func(r *wire.Request) { r.Join.Partitions, r.Join.Workers = 3, 3 }},
		{"impossible thread numbers", func(r *wire.Request) { r.Join.Teams = 3 }},
		{"impossible thread numbers", func(r *wire.Request) { r.Join.First = -1 }},
		{"impossible thread numbers", func(r *wire.Request) { r.Join.Sizes.Frame = 1 << 30 }},
		{"impossible thread numbers", func(r *wire.Request) { r.Group = "a.>" }},
		{"has left the job", func(r *wire.Request) { r.Join, r.Attempt = nil, 2 }},
	} {
		request := wire.Request{Group: "group", Join: goodJoin("job")}
		c.spoil(&request)
		if failure := b.ask(request).Failure; failure == nil || !strings.Contains(failure.Message, c.want) {
			t.Errorf("want %q, got %v", c.want, failure)
		}
	}
	if status := b.process.status(); status.Job != "" || status.Counted != 0 {
		t.Errorf("the worker is not free afterwards: %+v", status)
	}
}

func TestOneJobAtATime(t *testing.T) {
	b := newBench(t)
	for i, c := range []struct {
		request wire.Request
		busy    bool
		job     string
	}{
		{wire.Request{Group: "a1", Join: goodJoin("a")}, false, "a"},
		{wire.Request{Group: "a1", Join: goodJoin("a")}, false, "a"},
		{wire.Request{Group: "b1", Join: goodJoin("b")}, true, "a"},
		{wire.Request{Group: "a2", Join: goodJoin("a")}, false, "a"},
		{wire.Request{Group: "a1", Leave: true}, false, "a"},
		{wire.Request{Group: "a2", Leave: true}, false, ""},
		{wire.Request{Group: "b1", Join: goodJoin("b")}, false, "b"},
	} {
		if response := b.ask(c.request); response.Busy != c.busy || response.Failure != nil || b.process.status().Job != c.job {
			t.Fatalf("request %d: %+v, and the job is %q", i, response, b.process.status().Job)
		}
	}
}

func TestDiscoveryFreesAWorkerWhoseMasterHasGone(t *testing.T) {
	b := newBench(t)
	port := b.listen("group")
	b.ask(wire.Request{Group: "group", Join: goodJoin("job")})
	becomesFree := func(rounds int) bool {
		for range rounds {
			found, err := wire.Discover(t.Context(), b.conn, time.Second, func(s []Status) bool { return len(s) == 1 })
			if err == nil && len(found) == 1 && found[0].Job == "" {
				return found[0].Counted == 0
			}
			time.Sleep(10 * time.Millisecond)
		}
		return false
	}
	if becomesFree(5) {
		t.Fatal("the worker left a master that is still there")
	}
	port.Close()
	if !becomesFree(300) {
		t.Fatal("the worker stays with a master that has gone")
	}
}

// FuzzOrders sends one order, and bytes for the streams that may follow it, to
// a thread in mid-batch. The thread may refuse it, but must not crash on it, and
// must free all that it holds when dismissed.
func FuzzOrders(f *testing.F) {
	for _, order := range []string{
		`{"Step":{"Expect":[0]}}`, `{"Step":{"Expect":[]}}`, `{"Harvest":true}`, `{"Restore":true}`, `{"Save":true}`, `{"Export":true}`,
		`{"Share":{"Count":2,"Grain":1}}`, `{"Seed":{"Count":-1,"Grain":1}}`, `{"Seed":{"Count":99999999999,"Grain":1}}`,
		`{"Load":{"Workers":1,"Preloaded":true}}`, `{"Install":{"Task":"sssp","SpecSize":8}}`, `{"Uninstall":true}`,
		`{"Finish":{}}`, `{"RunAsync":{}}`, `{}`, `[`,
	} {
		f.Add([]byte(order), []byte{1, 0, 0, 0, 255, 255, 255, 255})
	}
	b := newBench(f)
	port := b.listen("group")
	g, err := graph.Load(context.Background(), graph.Source{Reader: strings.NewReader("0 1\n")}, graph.Resources{})
	if err != nil {
		f.Fatal(err)
	}
	plan, err := sssp.New().Plan(context.Background(), tasks.Input{Graph: g, Sources: []uint32{0}, Workers: 1, Budget: 1 << 24})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, order, stream []byte) {
		b := bench{t, b.process, b.conn}
		ctx, stop := context.WithTimeout(t.Context(), 2*time.Second)
		defer stop()
		e := port.Begin(ctx, 1, nil)
		b.ask(wire.Request{Group: "group", Join: goodJoin("job")})
		buffer := make([]byte, link.MinFrame+link.Overhead)
		load := wire.Load{Outline: csr.Outline{Vertices: 2, Workers: 1}}
		install := wire.Install{Task: "sssp", SpecSize: len(plan.Spec), Columns: 1, SourceLimit: 2}
		// A send fails only once the thread has given up, which is looked at below.
		_ = errors.Join(
			wire.Send(e, 0, wire.Order{Load: &load}), e.SendAll(0, buffer, nil),
			wire.Send(e, 0, wire.Order{Install: &install}), e.SendAll(0, buffer, plan.Spec),
			wire.Send(e, 0, wire.Order{Prepare: &wire.Prepare{}}),
			wire.Send(e, 0, wire.Order{Seed: &wire.Batch{Count: 1, Grain: 1}}), e.SendAll(0, buffer, make([]byte, 4)),
			e.SendControl(0, append([]byte(nil), order...)), e.SendAll(0, buffer, stream), wire.Send(e, 0, wire.Order{}),
		)
		<-e.Context().Done()
		if aborted, ok := errors.AsType[*link.AbortError](context.Cause(e.Context())); ok && strings.Contains(string(aborted.Reason), "runtime error") {
			t.Errorf("the thread crashed: %s", aborted.Reason)
		}
		b.ask(wire.Request{Group: "group", Leave: true})
		if err := b.conn.Flush(); err != nil || b.process.status().Counted != 0 {
			t.Errorf("%d bytes are still held: %v", b.process.status().Counted, err)
		}
	})
}
