package broker

import (
	"os"
	"testing"
	"time"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/testkit/clustertest"
)

// renew overwrites the files of old with those of fresh.
func renew(t *testing.T, old, fresh configs.Server) {
	t.Helper()
	for to, from := range map[string]string{
		old.TLSCA: fresh.TLSCA, old.TLSCert: fresh.TLSCert, old.TLSKey: fresh.TLSKey, old.Creds: fresh.Creds, old.NKey: fresh.NKey,
	} {
		if to == "" {
			continue
		}
		content, err := os.ReadFile(from)
		if err == nil {
			err = os.WriteFile(to, content, 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAClientUsesItsRenewedFiles(t *testing.T) {
	t.Parallel()
	before, after := clustertest.Locks(t), clustertest.Locks(t)
	for _, name := range []string{"certificate", "nkey", "creds"} {
		t.Run(name, func(t *testing.T) {
			proxy := clustertest.NewProxy(t, guarded(t, before[name]))
			settings := before[name].Right
			settings.URL = proxy.URL
			dial, err := Remote(settings, nil)
			if err != nil {
				t.Fatal(err)
			}
			conn := connect(t, dial)
			proxy.Redirect(guarded(t, after[name]))
			clustertest.Eventually(t, "the old files were refused", func() bool { return conn.Stats().Reconnects > 1 })
			renew(t, settings, after[name].Right)
			connect(t, dial)
			clustertest.Eventually(t, "the open connection is back", conn.IsConnected)
		})
	}
}

func TestABrokerUsesItsRenewedFiles(t *testing.T) {
	before, after := clustertest.Locks(t)["certificate"], clustertest.Locks(t)["certificate"]
	url := guarded(t, before)
	renew(t, before.Broker, after.Broker)
	mustReach(t, url, after.Right)
	after.Wrong.TLSCert, after.Wrong.TLSKey = before.Right.TLSCert, before.Right.TLSKey
	_, err := reach(t, url, after.Wrong)
	expectError(t, err, "--tlscert")
}

func TestAHalfRenewedPairLeavesTheOldOneInUse(t *testing.T) {
	lock := clustertest.Locks(t)["certificate"]
	lock.Right.URL = guarded(t, lock)
	dial, err := Remote(lock.Right, nil)
	if err != nil {
		t.Fatal(err)
	}
	renew(t, configs.Server{TLSKey: lock.Right.TLSKey}, lock.Wrong)
	connect(t, dial)
}

func TestAnExpiredCertificateIsNamed(t *testing.T) {
	own, client := clustertest.Certificate(t, time.Now().Add(time.Hour)), clustertest.Certificate(t, time.Now().Add(-time.Minute))
	own.TLSCA, client.TLSCA = client.TLSCert, own.TLSCert
	_, err := reach(t, listen(t, anyPort, own).URL(), client)
	expectError(t, err, "--tlscert expired")
}
