package checkpoint

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/testkit/clustertest"
)

var starters = map[string]clustertest.Starter{"linked": clustertest.Linked, "installed": clustertest.Installed}

func remote(t testing.TB, url string) *nats.Conn {
	t.Helper()
	dial, err := broker.Remote(configs.Server{URL: url}, nil)
	must(t, err)
	conn, err := dial("test")
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func withJetStream(t testing.TB) *nats.Conn {
	return remote(t, clustertest.Linked(t, clustertest.JetStream(t)).URL)
}

const bucketName = BucketPrefix + "job"

func openBucket(t testing.TB, conn *nats.Conn) *Bucket {
	t.Helper()
	b, err := OpenBucket(t.Context(), conn, bucketName, time.Hour)
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

func streamInfo(t testing.TB, b *Bucket) *jetstream.StreamInfo {
	stream, err := b.objects.js.Stream(t.Context(), streamName(b.objects.name))
	must(t, err)
	return stream.CachedInfo()
}

func forServers(t *testing.T, test func(*testing.T, clustertest.Starter)) {
	t.Parallel()
	for name, start := range starters {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start)
		})
	}
}

// account and user return configurations whose clients need no credentials.
func account(t testing.TB, limits string) string {
	return clustertest.JetStream(t) + "no_auth_user: u\naccounts { A { users [{user: u, password: p}], " + limits + " } }"
}

func user(t testing.TB, permissions string) string {
	return clustertest.JetStream(t) + "no_auth_user: u\nauthorization { users [{user: u, password: p, permissions {" + permissions + "}}] }"
}

func TestAStoreThatCanBeUsedIsUsed(t *testing.T) {
	forServers(t, func(t *testing.T, start clustertest.Starter) {
		for name, config := range map[string]string{
			"small messages":      "max_payload: 128KB\n" + clustertest.JetStream(t),
			"sizes are required":  account(t, "jetstream {max_file: 1G, max_bytes_required: true}"),
			"account in memory":   account(t, "jetstream {max_file: 0, max_mem: 1G}"),
			"sized and in memory": account(t, "jetstream {max_file: 0, max_mem: 64M, max_bytes_required: true}"),
			"server in memory":    fmt.Sprintf("jetstream {store_dir: %q, max_file: 0, max_mem: 1G}", t.TempDir()),
			"no list of streams":  user(t, `publish {deny: "$JS.API.STREAM.LIST"}`),
		} {
			t.Run(name, func(t *testing.T) { lifeOfAState(t, openBucket(t, remote(t, start(t, config).URL))) })
		}
	})
}

func TestARefusalIsNoBrokenLink(t *testing.T) {
	forServers(t, func(t *testing.T, start clustertest.Starter) {
		var all sync.WaitGroup // some wait for an answer that never comes
		for want, node := range map[string]clustertest.Node{
			"no JetStream":    start(t, ""),
			"has no":          start(t, account(t, "")),
			"it has no":       clustertest.ClusterWith(t, start, 2, func(testing.TB) string { return "" })[1],
			"10002":           start(t, account(t, "jetstream {max_file: 1MB}")),
			"10023":           start(t, fmt.Sprintf("jetstream {store_dir: %q, max_file: 1MB}", t.TempDir())),
			"10047":           start(t, account(t, "jetstream {max_file: 0, max_mem: 0}")),
			"exceeded":        start(t, account(t, "jetstream {max_file: 2MB, max_bytes_required: true}")),
			`Publish to "$JS`: start(t, user(t, `publish {deny: "$JS.>"}`)),
			`Publish to "$O`:  start(t, user(t, `publish {deny: "$O.>"}`)),
		} {
			conn := remote(t, node.URL)
			all.Go(func() {
				began := time.Now()
				b, err := OpenBucket(t.Context(), conn, bucketName, time.Hour)
				if err == nil {
					defer b.Close()
					err = b.Save(t.Context(), "a", func(w io.Writer) error {
						if err := writing(noise(4 * maxPartSize))(w); err != nil {
							t.Errorf("%s: the state was not read to its end", want)
						}
						return nil
					})
				}
				if !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), want) || time.Since(began) > patience {
					t.Errorf("got %v after %v, want a refusal with %q", err, time.Since(began), want)
				}
			})
		}
		all.Wait()
	})
}

func TestStatesLastAsLongAsTheirJobAndThenExpire(t *testing.T) {
	const lifetime = 2 * time.Second
	forServers(t, func(t *testing.T, start clustertest.Starter) {
		conn := remote(t, start(t, clustertest.JetStream(t)).URL)
		b, err := OpenBucket(t.Context(), conn, BucketPrefix+"old", lifetime)
		must(t, err)
		must(t, b.Save(t.Context(), "a", writing(noise(9))))
		time.Sleep(2 * lifetime)
		must(t, openBucket(t, conn).Destroy(t.Context()))
		expectState(t, b, "a", noise(9))
		b.Close()
		clustertest.Eventually(t, "the state has expired", func() bool { return streamInfo(t, b).State.Msgs == 0 })
		openBucket(t, conn)
		if _, err := b.objects.js.Stream(t.Context(), streamName(b.objects.name)); !errors.Is(err, jetstream.ErrStreamNotFound) {
			t.Errorf("the next job left the empty bucket: %v", err)
		}
	})
}

func TestAStateCrossesASlowLink(t *testing.T) {
	t.Parallel()
	proxy := clustertest.NewProxy(t, clustertest.Linked(t, clustertest.JetStream(t)).URL)
	proxy.Throttle(250_000)
	b, data := openBucket(t, remote(t, proxy.URL)), noise(maxPartSize*3/4)
	must(t, b.Save(t.Context(), "a", writing(data)))
	expectState(t, b, "a", data)
	if sent, _ := proxy.TakeTraffic(); sent > int64(len(data))*5/4 {
		t.Errorf("%d bytes were sent for %d", sent, len(data))
	}
}

func TestADamagedStateYieldsNoBytes(t *testing.T) {
	b := openBucket(t, withJetStream(t))
	must(t, b.Save(t.Context(), "a", writing(noise(maxPartSize))))
	must(t, b.objects.stream.DeleteMsg(t.Context(), 1)) // the first of its chunks
	if got, err := load(t, b, "a"); len(got) > 0 || !errors.Is(err, ErrDamaged) {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
}

func TestSavingOutlastsARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	config := broker.Config{Address: clustertest.FreeAddress(t), Store: t.TempDir()}
	server, err := broker.Listen(config)
	must(t, err)
	s, data := openBucket(t, remote(t, server.URL())), noise(3*maxPartSize)
	must(t, s.Save(t.Context(), "a", func(w io.Writer) error {
		must(t, errors.Join(writing(data[:maxPartSize])(w), server.Close()))
		server, err = broker.Listen(config)
		must(t, err)
		return writing(data[maxPartSize:])(w)
	}))
	expectState(t, s, "a", data)
	must(t, server.Close())
}

func TestStatesSurviveTheLossOfTheirLeader(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for elections")
	}
	t.Parallel()
	for name, start := range starters {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := clustertest.Cluster(t, start, 3)
			var urls []string
			for _, node := range nodes {
				urls = append(urls, node.URL)
			}
			first := remote(t, urls[0])
			clustertest.Eventually(t, "every node has joined", func() bool {
				b := openBucket(t, first)
				defer func() { must(t, b.Destroy(t.Context())) }()
				return b.objects.config.Replicas == 3
			})
			// Several clients open their bucket all at once.
			var workers errgroup.Group
			for i := range 4 {
				conn := remote(t, strings.Join(urls, ","))
				workers.Go(func() error {
					s, err := OpenBucket(t.Context(), conn, bucketName, time.Hour)
					if err != nil {
						return err
					}
					defer s.Close()
					return s.Save(t.Context(), fmt.Sprint(i), writing(noise(maxPartSize+i)))
				})
			}
			must(t, workers.Wait())
			s := openBucket(t, remote(t, strings.Join(urls, ",")))
			info := streamInfo(t, s)
			if info.Config.Replicas != 3 {
				t.Fatalf("%d replicas", info.Config.Replicas)
			}
			nodes[info.Cluster.Leader[1]-'0'].Stop()
			for i := range 4 {
				expectState(t, s, fmt.Sprint(i), noise(maxPartSize+i))
			}
			must(t, s.Save(t.Context(), "0", writing(noise(5))))
			expectState(t, s, "0", noise(5))
		})
	}
}
