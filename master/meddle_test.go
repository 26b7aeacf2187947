package master_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/worker"
)

// A meddler is a proxy before a real NATS server that tampers with the link's frames.
type meddler struct {
	// tamper is given each frame's whole PUB command, and returns what to send instead.
	tamper atomic.Pointer[func(publication []byte) []byte]
	slow   atomic.Bool
}

func (m *meddler) listen(t *testing.T, server string) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("tcp", strings.TrimPrefix(server, "nats://"))
			if err != nil {
				return
			}
			go m.forward(client, upstream)
			go m.backward(upstream, client)
		}
	}()
	return "nats://" + listener.Addr().String()
}

func (m *meddler) forward(client, upstream net.Conn) {
	defer func() { _ = upstream.Close() }()
	for r := bufio.NewReader(client); ; {
		command, err := r.ReadBytes('\n')
		if words := strings.Fields(string(command)); err == nil && len(words) > 2 && strings.HasSuffix(words[0], "PUB") {
			size, _ := strconv.Atoi(words[len(words)-1])
			payload := make([]byte, size+2)
			_, err = io.ReadFull(r, payload)
			command = append(command, payload...)
			if tamper := m.tamper.Load(); tamper != nil && strings.HasPrefix(words[1], "volley.group.") {
				command = (*tamper)(command)
			}
		}
		if _, errWrite := upstream.Write(command); err != nil || errWrite != nil {
			return
		}
	}
}

func (m *meddler) backward(upstream, client net.Conn) {
	defer func() { _ = client.Close() }()
	for buffer := make([]byte, 4096); ; {
		n, err := upstream.Read(buffer)
		if m.slow.Load() {
			time.Sleep(time.Millisecond)
		}
		if _, errWrite := client.Write(buffer[:n]); err != nil || errWrite != nil {
			return
		}
	}
}

// each makes the meddler call tamper, one frame at a time, with its number.
func (m *meddler) each(tamper func(number int, publication []byte) []byte) {
	var mu sync.Mutex
	number := 0
	numbered := func(publication []byte) []byte {
		mu.Lock()
		defer mu.Unlock()
		number++
		return tamper(number, publication)
	}
	m.tamper.Store(&numbered)
}

// startCluster runs a broker and three workers in this process, behind a meddler.
func startCluster(t *testing.T, known ...tasks.Task) (*meddler, configs.Job) {
	server, err := broker.Listen(broker.Config{Address: "127.0.0.1:0", Store: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Close() })
	m := &meddler{}
	job := configs.Job{Workers: 3, Server: configs.Server{URL: m.listen(t, server.URL())}}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for range job.Workers {
		running.Go(func() {
			if err := worker.Serve(ctx, worker.Config{Server: job.Server, Threads: 1, Tasks: known, WorkDir: t.TempDir()}); err != nil {
				t.Error(err)
			}
		})
	}
	t.Cleanup(func() {
		stop()
		running.Wait()
	})
	return m, job
}

func TestFaultsOfTheLinkNeverChangeAResult(t *testing.T) {
	all := loads(t, 80)
	for name, c := range map[string]struct {
		load
		configs.Job
	}{
		"sssp":            {all["sssp"], configs.Job{Partition: configs.Hash}},
		"sssp async":      {all["sssp"], configs.Job{Partition: configs.Hash, Mode: tasks.Async}},
		"sssp replicated": {all["sssp"], configs.Job{Partition: configs.Replicate}},
		"split walks":     {all["walks"], configs.Job{Partition: configs.Hash, Split: configs.ByWalks}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, _ := enginetest.Run(t, c.task, c.graph, configs.Job{})
			m, job := startCluster(t, c.task)
			job.Partition, job.Mode, job.Split, job.Batches.Count = c.Partition, c.Mode, c.Split, 3
			run := func(fault string) (recoveries int) {
				got, report := enginetest.Run(t, c.task, c.graph, job)
				if got != want {
					t.Fatalf("the rows change with %s", fault)
				}
				return len(report.Recoveries)
			}

			var frames atomic.Int64
			m.each(func(_ int, frame []byte) []byte {
				frames.Add(1)
				return append(frame, frame...)
			})
			if run("every frame repeated") > 0 {
				t.Error("a repeated frame cost a batch")
			}

			recoveries, total := 0, int(frames.Load())
			for _, share := range []float64{0.01, 0.15, 0.35, 0.5, 0.7, 0.9} {
				var old [][]byte
				m.each(func(number int, frame []byte) []byte {
					if number == 1+int(share*float64(total)) {
						return nil
					}
					// Earlier frames come again, many of them from a failed attempt.
					old = append(old, frame)
					return append(frame[:len(frame):len(frame)], old[len(old)/2]...)
				})
				recoveries += run("a dropped frame among stale ones")
			}
			if recoveries == 0 {
				t.Error("no dropped frame was noticed")
			}

			m.tamper.Store(nil)
			m.slow.Store(true)
			if run("slow receivers") > 0 {
				t.Error("a slow receiver cost a batch")
			}
		})
	}
}
