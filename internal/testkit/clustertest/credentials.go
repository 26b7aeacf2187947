package clustertest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/volley/volley/configs"
)

// A Lock is one way to guard a broker.
type Lock struct {
	// Broker is for Volley's own broker. If Config is set, the lock needs a
	// nats-server with that configuration instead.
	Broker configs.Server
	Config string
	// Right opens the lock. Wrong does not, with an error that holds Refusal.
	Right, Wrong configs.Server
	Refusal      string
	// Secrets must never be printed.
	Secrets []string
}

// Locks returns a fresh lock of every kind, by name.
func Locks(t testing.TB) map[string]Lock {
	right, wrong := rand.Text(), rand.Text()
	token, user := configs.Server{Token: right}, configs.Server{User: "ada", Password: right}
	secrets := []string{right, wrong}
	return map[string]Lock{
		"token":       {Broker: token, Right: token, Wrong: configs.Server{Token: wrong}, Refusal: "authorization", Secrets: secrets},
		"password":    {Broker: user, Right: user, Wrong: configs.Server{User: "ada", Password: wrong}, Refusal: "authorization", Secrets: secrets},
		"nkey":        nkeyLock(t),
		"creds":       credsLock(t),
		"tls":         tlsLock(t, right),
		"certificate": certificateLock(t),
	}
}

type natsKey struct {
	nkeys.KeyPair
	public string
	seed   []byte
}

func newNATSKey(t testing.TB, kind nkeys.PrefixByte) natsKey {
	pair, err := nkeys.CreatePair(kind)
	must(t, err)
	public, err := pair.PublicKey()
	must(t, err)
	seed, err := pair.Seed()
	must(t, err)
	return natsKey{pair, public, seed}
}

func (k natsKey) sign(t testing.TB, claims jwt.Claims) string {
	token, err := claims.Encode(k.KeyPair)
	must(t, err)
	return token
}

func nkeyLock(t testing.TB) Lock {
	right, wrong := newNATSKey(t, nkeys.PrefixByteUser), newNATSKey(t, nkeys.PrefixByteUser)
	return Lock{
		Broker:  configs.Server{NKey: writeFile(t, "user.pub", []byte(right.public+"\n"))},
		Right:   configs.Server{NKey: writeFile(t, "user.nk", right.seed)},
		Wrong:   configs.Server{NKey: writeFile(t, "other.nk", wrong.seed)},
		Refusal: "authorization",
		Secrets: []string{string(right.seed), string(wrong.seed)},
	}
}

func credsLock(t testing.TB) Lock {
	operator, account := newNATSKey(t, nkeys.PrefixByteOperator), newNATSKey(t, nkeys.PrefixByteAccount)
	user := newNATSKey(t, nkeys.PrefixByteUser)
	issuedBy := func(issuer natsKey) configs.Server {
		creds, err := jwt.FormatUserConfig(issuer.sign(t, jwt.NewUserClaims(user.public)), user.seed)
		must(t, err)
		return configs.Server{Creds: writeFile(t, "user.creds", creds)}
	}
	return Lock{
		Config: fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload { %s: %q }",
			operator.sign(t, jwt.NewOperatorClaims(operator.public)), account.public, operator.sign(t, jwt.NewAccountClaims(account.public))),
		Right:   issuedBy(account),
		Wrong:   issuedBy(newNATSKey(t, nkeys.PrefixByteAccount)),
		Refusal: "authorization",
		Secrets: []string{string(user.seed)},
	}
}

// tlsLock has a token behind TLS. The wrong client trusts another authority.
func tlsLock(t testing.TB, token string) Lock {
	broker := newCertificate(t)
	return Lock{
		Broker:  configs.Server{Token: token, TLSCert: broker.TLSCert, TLSKey: broker.TLSKey},
		Right:   configs.Server{Token: token, TLSCA: broker.TLSCert},
		Wrong:   configs.Server{Token: token, TLSCA: newCertificate(t).TLSCert},
		Refusal: "--tlsca",
		Secrets: []string{token},
	}
}

// certificateLock admits clients by their certificate alone.
func certificateLock(t testing.TB) Lock {
	broker, right, wrong := newCertificate(t), newCertificate(t), newCertificate(t)
	broker.TLSCA, right.TLSCA, wrong.TLSCA = right.TLSCert, broker.TLSCert, broker.TLSCert
	return Lock{Broker: broker, Right: right, Wrong: wrong, Refusal: "--tlscert", Secrets: []string{"PRIVATE KEY"}}
}

func newCertificate(t testing.TB) configs.Server { return Certificate(t, time.Now().Add(time.Hour)) }

// Certificate makes a certificate for loopback that is its own authority.
func Certificate(t testing.TB, expiry time.Time) configs.Server {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "volley test"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    expiry,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	return configs.Server{
		TLSCert: writeFile(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		TLSKey:  writeFile(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	}
}
