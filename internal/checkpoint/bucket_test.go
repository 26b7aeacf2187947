package checkpoint

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/testkit/clustertest"
)

var starters = map[string]clustertest.Starter{"linked": clustertest.Linked, "installed": clustertest.Installed}

func remote(t *testing.T, url string) *nats.Conn {
	t.Helper()
	dial, err := broker.Remote(configs.Server{URL: url}, nil)
	must(t, err)
	conn, err := dial("test")
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func TestOtherServers(t *testing.T) {
	for name, start := range starters {
		t.Run(name, func(t *testing.T) {
			lifeOfAState(t, remote(t, start(t, "max_payload: 128KB\n"+clustertest.JetStream(t)).URL))
			if _, err := OpenStates(t.Context(), remote(t, start(t, "").URL), "job"); !errors.Is(err, ErrNoJetStream) {
				t.Errorf("without JetStream: %v", err)
			}
		})
	}
}

func TestSavingOutlastsARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	config := broker.Config{Address: clustertest.FreeAddress(t), Store: t.TempDir()}
	server, err := broker.Listen(config)
	must(t, err)
	s, data := openStates(t, remote(t, server.URL())), noise(3*partSize)
	must(t, s.Save(t.Context(), "a", func(w io.Writer) error {
		must(t, errors.Join(writing(data[:partSize])(w), server.Close()))
		server, err = broker.Listen(config)
		must(t, err)
		return writing(data[partSize:])(w)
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
			// Workers open their bucket all at once.
			var workers errgroup.Group
			for i := range 4 {
				conn := remote(t, strings.Join(urls, ","))
				workers.Go(func() error {
					s, err := OpenStates(t.Context(), conn, "job-1")
					if err != nil {
						return err
					}
					return s.Save(t.Context(), fmt.Sprint(i), writing(noise(partSize+i)))
				})
			}
			must(t, workers.Wait())
			s := openStates(t, remote(t, strings.Join(urls, ",")))
			info := streamOf(t, s).CachedInfo()
			if info.Config.Replicas != 3 {
				t.Fatalf("%d replicas", info.Config.Replicas)
			}
			nodes[info.Cluster.Leader[1]-'0'].Stop()
			for i := range 4 {
				expectState(t, s, fmt.Sprint(i), noise(partSize+i))
			}
			must(t, s.Save(t.Context(), "0", writing(noise(5))))
			expectState(t, s, "0", noise(5))
		})
	}
}
