package broker

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
)

// clientCredentials returns the options with which a client proves who it is,
// and checks who the server is.
func clientCredentials(s configs.Server) ([]nats.Option, error) {
	if err := checkOneKind(s); err != nil {
		return nil, err
	}
	options := []nats.Option{nats.Token(s.Token), nats.UserInfo(s.User, s.Password)}
	if s.Creds != "" {
		if _, err := userKey("--creds", s.Creds); err != nil {
			return nil, err
		}
		options = append(options, nats.UserCredentials(s.Creds))
	}
	if s.NKey != "" {
		key, err := userKey("--nkey", s.NKey)
		if err != nil {
			return nil, err
		}
		if _, err := key.Seed(); err != nil {
			return nil, fault.Inputf("--nkey names a public key, but a client needs the seed (it starts with SU)")
		}
		public, err := key.PublicKey()
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Nkey(public, key.Sign))
	}
	config, err := tlsConfig(s)
	if config != nil {
		options = append(options, nats.Secure(config))
	}
	return options, err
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
		key, err := userKey("--nkey", s.NKey)
		if err != nil {
			return err
		}
		public, err := key.PublicKey()
		if err != nil {
			return err
		}
		options.Nkeys = []*server.NkeyUser{{Nkey: public}}
	}
	options.Authorization, options.Username, options.Password = s.Token, s.User, s.Password
	config, err := tlsConfig(s)
	if config == nil {
		return err
	}
	if s.TLSCA != "" {
		config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
		options.TLSVerify = true
	}
	options.TLS, options.TLSConfig = true, config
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

// userKey reads a user's seed or public key.
func userKey(flag, path string) (nkeys.KeyPair, error) {
	text, err := readCredential(flag, path)
	if err != nil {
		return nil, err
	}
	if public := string(bytes.TrimSpace(text)); nkeys.IsValidPublicUserKey(public) {
		return nkeys.FromPublicKey(public)
	}
	key, err := nkeys.ParseDecoratedUserNKey(text)
	if err != nil {
		return nil, fault.Inputf("%s: %s holds no NATS user key: %w", flag, path, err)
	}
	return key, nil
}

// tlsConfig returns nil if s names no TLS file.
func tlsConfig(s configs.Server) (*tls.Config, error) {
	if s.TLSCA == "" && s.TLSCert == "" && s.TLSKey == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.TLSCA != "" {
		authorities, err := readCredential("--tlsca", s.TLSCA)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fault.Inputf("--tlsca: %s holds no PEM certificate", s.TLSCA)
		}
	}
	if s.TLSCert != "" || s.TLSKey != "" {
		pair, err := keyPair(s.TLSCert, s.TLSKey)
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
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
