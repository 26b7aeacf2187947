// Package clustertest sets up what tests of a cluster need, all on loopback:
// NATS servers and clusters, credentials, and links that can be cut. Its own
// tests run the volley command as separate processes, and break them.
package clustertest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Patience is how long a test waits for what should come within moments.
const Patience = 60 * time.Second

// A Node is a NATS server that is stopped when its test ends, or sooner.
type Node struct {
	URL  string
	Stop func()
}

// A Starter runs a NATS server from the text of its configuration file.
type Starter func(t testing.TB, config string) Node

// Linked is a [Starter] for the nats-server that Volley is built with. It runs
// in this process.
func Linked(t testing.TB, config string) Node {
	t.Helper()
	address, path := configure(t, config)
	options, err := server.ProcessConfigFile(path)
	must(t, err)
	options.NoSigs = true
	s, err := server.NewServer(options)
	must(t, err)
	s.Start()
	return await(t, address, func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
}

// Installed is a [Starter] for the nats-server on the PATH, and skips the test
// if there is none. Stop kills it.
func Installed(t testing.TB, config string) Node {
	t.Helper()
	program, err := exec.LookPath("nats-server")
	if err != nil {
		t.Skip("no nats-server on the PATH")
	}
	address, path := configure(t, config)
	command := exec.Command(program, "--config", path)
	var log strings.Builder
	command.Stderr = &log
	must(t, command.Start())
	return await(t, address, func() {
		_ = command.Process.Kill()
		_ = command.Wait()
		if t.Failed() {
			t.Log(log.String())
		}
	})
}

func configure(t testing.TB, config string) (address, path string) {
	address = FreeAddress(t)
	return address, writeFile(t, "nats.conf", fmt.Appendf(nil, "listen: %q\n%s\n", address, config))
}

func await(t testing.TB, address string, stop func()) Node {
	t.Helper()
	node := Node{URL: "nats://" + address, Stop: sync.OnceFunc(stop)}
	t.Cleanup(node.Stop)
	Eventually(t, "the NATS server listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return node
}

// JetStream returns the configuration that turns JetStream on.
func JetStream(t testing.TB) string {
	return fmt.Sprintf("jetstream { store_dir: %q }\n", t.TempDir())
}

// Cluster starts a NATS cluster with JetStream. Its nodes may not have found
// each other yet when it returns.
func Cluster(t testing.TB, start Starter, size int) []Node {
	t.Helper()
	return ClusterWith(t, start, size, JetStream)
}

// ClusterWith starts a NATS cluster whose nodes each get a further configuration.
func ClusterWith(t testing.TB, start Starter, size int, config func(testing.TB) string) []Node {
	t.Helper()
	routes := make([]string, size)
	for i := range routes {
		routes[i] = FreeAddress(t)
	}
	nodes := make([]Node, size)
	for i := range nodes {
		nodes[i] = start(t, fmt.Sprintf("server_name: n%d\n%scluster { name: test, listen: %q, routes: [\"nats://%s\"] }",
			i, config(t), routes[i], strings.Join(routes, `", "nats://`)))
	}
	return nodes
}

// Ports are taken from below those that systems give to outgoing connections,
// which could otherwise take one before its server starts, or during a restart.
const firstPort, portCount = 10000, 22000

var (
	portOffset = rand.IntN(portCount) // apart from other test processes
	portsTried atomic.Int64
)

// FreeAddress returns a loopback HOST:PORT on which nothing listens, and that
// it has not returned before.
func FreeAddress(t testing.TB) (address string) {
	t.Helper()
	Eventually(t, "a port is free", func() bool {
		address = fmt.Sprint("127.0.0.1:", firstPort+(portOffset+int(portsTried.Add(1)))%portCount)
		listener, err := net.Listen("tcp", address)
		return err == nil && listener.Close() == nil
	})
	return address
}

// Eventually waits until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for giveUp := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatalf("waited %v in vain until %s", Patience, what)
		}
	}
}

func writeFile(t testing.TB, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
