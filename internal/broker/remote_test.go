package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/testkit/clustertest"
)

const anyPort = "127.0.0.1:0"

func reach(t testing.TB, url string, settings configs.Server) (*nats.Conn, error) {
	settings.URL = url
	dial, err := Remote(settings, nil)
	if err != nil {
		return nil, err
	}
	conn, err := dial("test")
	if err == nil {
		t.Cleanup(conn.Close)
	}
	return conn, err
}

func mustReach(t testing.TB, url string, settings configs.Server) *nats.Conn {
	t.Helper()
	conn, err := reach(t, url, settings)
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func expectError(t *testing.T, err error, want string, secrets ...string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want an error with %q", err, want)
	}
	for _, secret := range secrets {
		if strings.Contains(err.Error(), secret) {
			t.Errorf("a secret is in %q", err)
		}
	}
}

// guarded starts a server with a lock, and returns its URL.
func guarded(t *testing.T, lock clustertest.Lock) string {
	if lock.Config != "" {
		return clustertest.Linked(t, lock.Config).URL
	}
	return listen(t, anyPort, lock.Broker).URL()
}

func TestEveryKindOfCredential(t *testing.T) {
	for name, lock := range clustertest.Locks(t) {
		t.Run(name, func(t *testing.T) {
			url := guarded(t, lock)
			mustReach(t, url, lock.Right)
			_, err := reach(t, url, lock.Wrong)
			expectError(t, err, lock.Refusal, lock.Secrets...)
			if errors.Is(err, fault.ErrInput) {
				t.Error("a refusal counts as bad usage")
			}
			if _, err := reach(t, url, configs.Server{TLSCA: lock.Right.TLSCA}); err == nil {
				t.Error("a client without credentials got in")
			}
		})
	}
}

func TestAClientThatWantsTLSNeverTalksInTheClear(t *testing.T) {
	_, err := reach(t, listen(t, anyPort, configs.Server{}).URL(), clustertest.Locks(t)["tls"].Right)
	expectError(t, err, "no TLS connection")
}

func TestSecretsInURLsWorkAndStayOutOfErrors(t *testing.T) {
	address := strings.TrimPrefix(listen(t, anyPort, configs.Server{User: "ada", Password: "sesame"}).URL(), "nats://")
	mustReach(t, "nats://ada:sesame@"+address, configs.Server{})
	closed := clustertest.FreeAddress(t)
	for url, want := range map[string]string{
		"nats://bob:sesame@" + address:                      "authorization",
		"sesame@" + address:                                 "authorization",
		"nats://sesame@" + closed + ",ada:sesame@" + closed: "cannot reach a NATS server at " + closed,
		"nats://ada:sesame%zz@" + address:                   "--server must look like",
		"nats://sesame/x@" + address:                        "--server must look like",
		"nats://ada:sesame,x@" + address:                    "--server must look like",
		"http://sesame@" + address:                          "--server must start with",
	} {
		_, err := reach(t, url, configs.Server{})
		expectError(t, err, want, "sesame")
	}
}

func TestMistakenCredentialsAreBadUsage(t *testing.T) {
	locks := clustertest.Locks(t)
	certificate := locks["certificate"]
	for want, settings := range map[string]configs.Server{
		"only one of":              {Token: "sesame", User: "ada"},
		"--password needs --user":  {Password: "sesame"},
		"--nkey must name a file":  {NKey: "SUsesame"},
		"--creds must name a file": {Creds: "sesame"},
		"holds no NATS user key":   {NKey: certificate.Right.TLSCert},
		"needs the seed":           locks["nkey"].Broker,
		"no PEM certificate":       {TLSCA: locks["nkey"].Right.NKey},
		"go together":              {TLSCert: certificate.Right.TLSCert},
		"are not a pair":           {TLSCert: certificate.Right.TLSCert, TLSKey: certificate.Wrong.TLSKey},
	} {
		settings.URL = clustertest.FreeAddress(t)
		_, err := Remote(settings, nil)
		expectError(t, err, want, "sesame")
		if !errors.Is(err, fault.ErrInput) {
			t.Errorf("%v is not bad usage", err)
		}
	}
}

// The guard is judged on the options alone, so that nothing is bound if it fails.
func TestOnlyLoopbackMayGoUnguarded(t *testing.T) {
	locks := clustertest.Locks(t)
	encryptedOnly := locks["tls"].Broker
	encryptedOnly.Token = ""
	for address, loopback := range map[string]bool{DefaultAddress: true, "[::1]:1": true, ":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false} {
		for _, open := range []configs.Server{{}, encryptedOnly} {
			if _, err := listenOptions(Config{Address: address, Credentials: open}); (err == nil) != loopback {
				t.Errorf("%s without credentials: %v", address, err)
			}
		}
		for name, lock := range locks {
			if _, err := listenOptions(Config{Address: address, Credentials: lock.Broker}); err != nil && lock.Config == "" {
				t.Errorf("%s with %s: %v", address, name, err)
			}
		}
	}
}

func TestABrokerThatCannotStartSaysWhy(t *testing.T) {
	store := t.TempDir()
	first, err := Listen(Config{Address: anyPort, Store: store})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = first.Close() }()
	for want, config := range map[string]Config{
		"--listen must be":        {Address: "4222"},
		"check --listen":          {Address: strings.TrimPrefix(first.URL(), "nats://")},
		"is in use":               {Address: anyPort, Store: store},
		"--user needs --password": {Address: anyPort, Credentials: configs.Server{User: "ada"}},
		"--tlsca needs":           {Address: anyPort, Credentials: configs.Server{TLSCA: "ca.pem"}},
	} {
		_, err := Listen(config)
		expectError(t, err, want)
	}
}

func TestATemporaryStoreGoesWithItsBroker(t *testing.T) {
	l := listen(t, anyPort, configs.Server{})
	if _, err := os.Stat(l.temporary); err != nil {
		t.Fatal(err)
	}
	if err := l.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(l.temporary); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the store is still there: %v", err)
	}
}

func TestAClientOutlastsABrokerWithTheWrongToken(t *testing.T) {
	t.Parallel()
	address, path := clustertest.FreeAddress(t), filepath.Join(t.TempDir(), "log")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	right := configs.Server{Token: "sesame"}
	first := listen(t, address, right)
	dial, err := Remote(configs.Server{URL: "nats://sesame@" + address}, slog.New(slog.NewTextHandler(file, nil)))
	if err != nil {
		t.Fatal(err)
	}
	conn := connect(t, dial)
	_ = first.Close()
	second := listen(t, address, configs.Server{Token: "other"})
	clustertest.Eventually(t, "the client was refused thrice", func() bool {
		varz, err := second.server.Varz(nil)
		return err == nil && varz.TotalConnections > 3
	})
	_ = second.Close()
	listen(t, address, right)
	var log []byte
	clustertest.Eventually(t, "the client is back", func() bool {
		log, _ = os.ReadFile(path)
		return conn.IsConnected() && strings.Contains(string(log), "reconnected")
	})
	if text := strings.ToLower(string(log)); strings.Count(text, "authorization") != 1 || strings.Contains(text, "sesame") {
		t.Errorf("want one refusal and no secret in\n%s", log)
	}
}

func TestASilentLinkIsNoticedAndMended(t *testing.T) {
	t.Parallel()
	proxy := clustertest.NewProxy(t, listen(t, anyPort, configs.Server{}).URL())
	idle, busy := mustReach(t, proxy.URL, configs.Server{}), mustReach(t, proxy.URL, configs.Server{})
	proxy.Cut()
	start := time.Now()
	for frame := make([]byte, 256<<10); busy.Publish("frames", frame) == nil; {
		continue // until the socket's buffers are full and the write gives up
	}
	clustertest.Eventually(t, "both notice", func() bool { return idle.IsReconnecting() && busy.IsReconnecting() })
	if took := time.Since(start); took > 10*time.Second {
		t.Errorf("noticed after %v", took)
	}
	proxy.Heal()
	clustertest.Eventually(t, "both are back", func() bool { return idle.IsConnected() && busy.IsConnected() })
}

func TestAConnectionThatStillDeliversIsKept(t *testing.T) {
	t.Parallel()
	const rate, seconds = 250_000, 7
	url := listen(t, anyPort, configs.Server{}).URL()
	proxy := clustertest.NewProxy(t, url)
	proxy.Throttle(rate)
	slow, fast := mustReach(t, proxy.URL, configs.Server{}), mustReach(t, url, configs.Server{})
	subscribe(t, slow, "frames", func(*nats.Msg) {})
	for range seconds {
		if err := fast.Publish("frames", make([]byte, rate)); err != nil {
			t.Fatal(err)
		}
	}
	clustertest.Eventually(t, "all has arrived", func() bool { return slow.Stats().InMsgs == seconds || slow.Stats().Reconnects > 0 })
	if slow.Stats().Reconnects > 0 {
		t.Error("it was dropped, as its PONGs were behind the frames")
	}
}

func TestAConnectionLimitIsNamed(t *testing.T) {
	own := clustertest.Certificate(t, time.Now().Add(time.Hour))
	for config, settings := range map[string]configs.Server{
		"max_connections: 1": {},
		fmt.Sprintf("max_connections: 1\ntls { cert_file: %q, key_file: %q }", own.TLSCert, own.TLSKey): {TLSCA: own.TLSCert},
		"accounts { A { limits { max_connections: 1 }, users [{user: u, password: p}] } }":              {User: "u", Password: "p"},
	} {
		for _, start := range []clustertest.Starter{clustertest.Linked, clustertest.Installed} {
			t.Run("", func(t *testing.T) {
				url := start(t, config).URL
				clustertest.Eventually(t, "one client is in", func() bool {
					_, err := reach(t, url, settings)
					return err == nil
				})
				_, err := reach(t, url, settings)
				expectError(t, err, "connection limit")
			})
		}
	}
}

func TestAClientMovesToAnotherNodeOfItsCluster(t *testing.T) {
	t.Parallel()
	nodes := clustertest.Cluster(t, clustertest.Linked, 3)
	dial, err := Remote(configs.Server{URL: nodes[0].URL}, nil)
	if err != nil {
		t.Fatal(err)
	}
	conn := connect(t, dial)
	clustertest.Eventually(t, "the other nodes are known", func() bool { return len(conn.DiscoveredServers()) == 2 })
	nodes[0].Stop()
	clustertest.Eventually(t, "the client has moved", func() bool { return conn.IsConnected() && conn.ConnectedUrl() != nodes[0].URL })
	connect(t, dial)
}
