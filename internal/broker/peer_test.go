package broker

import (
	"errors"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volley/volley/internal/fault"
)

// admitting returns a server that admits a group, and all that reaches its process.
func admitting(t *testing.T, secure bool) (*PeerServer, PeerAddress, *nats.Subscription) {
	t.Helper()
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	server, err := ListenForPeers("127.0.0.1:0", "")
	check(err)
	t.Cleanup(func() { server.Close() })
	if secure {
		check(server.RequireTLS())
	}
	own, err := server.Dial("test")
	check(err)
	t.Cleanup(own.Close)
	arrivals, err := own.SubscribeSync(">")
	check(errors.Join(err, own.Flush()))
	server.Admit("secret", []string{"group.*"})
	return server, server.Address(own), arrivals
}

func TestAPeerMayOnlyPublishToItsGroupWhileTheJobLasts(t *testing.T) {
	for _, secure := range []bool{false, true} {
		server, address, arrivals := admitting(t, secure)
		peer, err := DialPeer(address, "secret")
		if err != nil {
			t.Fatal(err)
		}
		defer peer.Close()
		overheard, err := peer.SubscribeSync("group.0")
		if err := errors.Join(err, peer.Publish("other.0", nil), peer.Publish("group.0", nil)); err != nil || !peer.Works() {
			t.Fatalf("the link does not work: %v", err)
		}
		if first, err := arrivals.NextMsg(time.Minute); err != nil || first.Subject != "group.0" {
			t.Errorf("the first to arrive was %v, %v", first, err)
		}
		if count, _, _ := overheard.Pending(); count > 0 || UsesTLS(peer.Conn) != secure {
			t.Errorf("a peer overheard %d frames; TLS: %v, want %v", count, UsesTLS(peer.Conn), secure)
		}
		server.Dismiss()
		for giveUp := time.Now().Add(time.Minute); peer.Works(); {
			if time.Now().After(giveUp) {
				t.Fatal("a peer stays connected after the job")
			}
		}
		for _, secret := range []string{"secret", ""} {
			if _, err := DialPeer(address, secret); !errors.Is(err, nats.ErrAuthorization) {
				t.Errorf("%q after the job gave %v", secret, err)
			}
		}
	}
}

func TestAPeerKnowsTheServerThatItMeant(t *testing.T) {
	_, meant, _ := admitting(t, true)
	_, other, _ := admitting(t, true)
	_, plain, _ := admitting(t, false)
	for want, address := range map[error]PeerAddress{
		errOtherCertificate:      {other.HostPort, other.Name, meant.Fingerprint},
		nats.ErrSecureConnWanted: {plain.HostPort, plain.Name, meant.Fingerprint},
		nats.ErrAuthorization:    {plain.HostPort, meant.Name, nil},
	} {
		if _, err := DialPeer(address, "secret"); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestBadPeerAddressesAreRefused(t *testing.T) {
	for _, c := range [][2]string{{"4223", ""}, {"127.0.0.1:0", "host"}, {"127.0.0.1:0", ":1"}, {"127.0.0.1:0", "0.0.0.0:1"}, {"127.0.0.1:0", "host:0"}} {
		if _, err := ListenForPeers(c[0], c[1]); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%q gave %v", c, err)
		}
	}
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = taken.Close() }()
	if _, err := ListenForPeers(taken.Addr().String(), ""); err == nil {
		t.Error("a port that is in use was taken")
	}
}
