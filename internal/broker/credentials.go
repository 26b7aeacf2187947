package broker

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
)

// credentials prove who a client is, and check who the server is.
type credentials struct {
	configs.Server
	tlsFiles
	user *reloader[natsUser] // from --creds or --nkey
}

type natsUser struct {
	nkeys.KeyPair
	public, jwt string
}

func loadCredentials(s configs.Server) (c *credentials, err error) {
	if err := checkOneKind(s); err != nil {
		return nil, err
	}
	c = &credentials{Server: s}
	flag, path := "--creds", s.Creds
	if s.NKey != "" {
		flag, path = "--nkey", s.NKey
	}
	if path != "" {
		if c.user, err = newReloader(func() (natsUser, error) { return readClient(flag, path) }, path); err != nil {
			return nil, err
		}
	}
	c.tlsFiles, err = loadTLS(s)
	return c, err
}

// clientOptions are for one connection, which is put in conn once it is open.
func (c *credentials) clientOptions(conn *atomic.Pointer[nats.Conn]) []nats.Option {
	options := []nats.Option{nats.Token(c.Token), nats.UserInfo(c.User, c.Password)}
	switch {
	case c.Creds != "":
		options = append(options, nats.UserJWT(
			func() (string, error) { return c.user.current().jwt, nil },
			func(nonce []byte) ([]byte, error) { return c.user.current().Sign(nonce) }))
	case c.NKey != "":
		options = append(options, nats.Nkey(c.user.current().public, func(nonce []byte) ([]byte, error) {
			user := c.user.current()
			// nats.go has no callback for the public key. It holds the
			// connection's lock here, and its next try shows the new key.
			if conn := conn.Load(); conn != nil {
				conn.Opts.Nkey = user.public
			}
			return user.Sign(nonce)
		}))
	}
	if c.authorities != nil || c.certificate != nil {
		options = append(options, nats.ClientTLSConfig(
			func() (tls.Certificate, error) { return c.certificate.current(), nil },
			func() (*x509.CertPool, error) { return c.authorities.current(), nil }))
	}
	return options
}

// demandCredentials makes a server admit only the clients that hold s.
func demandCredentials(options *server.Options, s configs.Server) error {
	if err := checkOneKind(s); err != nil {
		return err
	}
	switch {
	case s.Creds != "":
		return fault.Inputf("--creds needs a nats-server with an operator; this broker takes --token, --user or --nkey")
	case s.User != "" && s.Password == "":
		return fault.Inputf("--user needs --password")
	case s.TLSCA != "" && s.TLSCert == "":
		return fault.Inputf("--tlsca needs the broker's own --tlscert and --tlskey")
	case s.NKey != "":
		user, err := readUser("--nkey", s.NKey)
		if err != nil {
			return err
		}
		options.Nkeys = []*server.NkeyUser{{Nkey: user.public}}
	}
	options.Authorization, options.Username, options.Password = s.Token, s.User, s.Password
	files, err := loadTLS(s)
	if err != nil || files.certificate == nil {
		return err
	}
	options.TLS, options.TLSVerify, options.TLSConfig = true, files.authorities != nil, files.serverConfig()
	options.TLSConfig.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return files.serverConfig(), nil }
	return nil
}

func checkOneKind(s configs.Server) error {
	kinds := 0
	for _, value := range []string{s.Token, s.User, s.Creds, s.NKey} {
		if value != "" {
			kinds++
		}
	}
	switch {
	case kinds > 1:
		return fault.Inputf("give only one of --token, --user, --creds and --nkey (NATS_* variables count too)")
	case s.Password != "" && s.User == "":
		return fault.Inputf("--password needs --user")
	}
	return nil
}

// readUser reads a user's seed or public key, and the JWT that may come with it.
func readUser(flag, path string) (user natsUser, err error) {
	text, err := readCredential(flag, path)
	if err != nil {
		return user, err
	}
	if public := string(bytes.TrimSpace(text)); nkeys.IsValidPublicUserKey(public) {
		user.KeyPair, err = nkeys.FromPublicKey(public)
	} else if user.jwt, err = nkeys.ParseDecoratedJWT(text); err == nil {
		user.KeyPair, err = nkeys.ParseDecoratedUserNKey(text)
	}
	if err != nil {
		return user, fault.Inputf("%s: %s holds no NATS user key: %w", flag, path, err)
	}
	user.public, err = user.PublicKey()
	return user, err
}

func readClient(flag, path string) (natsUser, error) {
	user, err := readUser(flag, path)
	if err != nil {
		return user, err
	}
	if _, err := user.Seed(); err != nil {
		return user, fault.Inputf("%s names a public key, but a client needs the seed (it starts with SU)", flag)
	}
	return user, nil
}

type tlsFiles struct {
	authorities *reloader[*x509.CertPool]
	certificate *reloader[tls.Certificate]
}

func loadTLS(s configs.Server) (files tlsFiles, err error) {
	if s.TLSCA != "" {
		files.authorities, err = newReloader(func() (*x509.CertPool, error) { return readAuthorities(s.TLSCA) }, s.TLSCA)
	}
	if err == nil && (s.TLSCert != "" || s.TLSKey != "") {
		files.certificate, err = newReloader(func() (tls.Certificate, error) { return keyPair(s.TLSCert, s.TLSKey) }, s.TLSCert, s.TLSKey)
	}
	return files, err
}

// serverConfig asks clients for a certificate if there are authorities.
func (f tlsFiles) serverConfig() *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{f.certificate.current()}}
	if f.authorities != nil {
		config.ClientCAs, config.ClientAuth = f.authorities.current(), tls.RequireAndVerifyClientCert
	}
	return config
}

// certificateExpiry is zero if there is no certificate.
func (f tlsFiles) certificateExpiry() time.Time {
	if leaf := f.certificate.current().Leaf; leaf != nil {
		return leaf.NotAfter
	}
	return time.Time{}
}

func readAuthorities(path string) (*x509.CertPool, error) {
	text, err := readCredential("--tlsca", path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fault.Inputf("--tlsca: %s holds no PEM certificate", path)
	}
	return pool, nil
}

func keyPair(certPath, keyPath string) (tls.Certificate, error) {
	if certPath == "" || keyPath == "" {
		return tls.Certificate{}, fault.Inputf("--tlscert and --tlskey go together")
	}
	cert, err := readCredential("--tlscert", certPath)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readCredential("--tlskey", keyPath)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return tls.Certificate{}, fault.Inputf("--tlscert %s and --tlskey %s are not a pair: %w", certPath, keyPath, err)
	}
	return pair, nil
}

// readCredential leaves a path that cannot be read out of its error, because
// it may be the secret itself, given by mistake.
func readCredential(flag, path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Inputf("%s must name a file that can be read: %w", flag, errors.Unwrap(err))
	}
	return text, nil
}
