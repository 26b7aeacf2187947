package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
)

// connectError names the cause of a failed connection, and what helps.
func connectError(urls string, c *credentials, err error) error {
	server := "the NATS server at " + urls[strings.LastIndex(urls, "@")+1:] // credentials come before an @
	text := strings.ToLower(err.Error())
	// A full server says so in the clear, where the client expects TLS.
	record, _ := errors.AsType[tls.RecordHeaderError](err)
	socket, _ := errors.AsType[*net.OpError](err)
	accepted := socket == nil || socket.Op != "dial"
	switch expiry := c.certificateExpiry(); {
	case strings.Contains(text, syscall.EMFILE.Error()): // a failed name lookup keeps only the words
		return fmt.Errorf("cannot connect to %s: this process has too many open files; raise `ulimit -n`, or lower a worker's --threads", server)
	case strings.Contains(text, "connections exceeded") || string(record.RecordHeader[:]) == "-ERR ":
		return fmt.Errorf("%s has reached its connection limit; raise its max_connections, or lower the workers' --threads, "+
			"as each thread takes a connection", server)
	case isUnauthorized(err):
		return fmt.Errorf("%s refused authorization; check --token, --user and --password, --creds or --nkey", server)
	case accepted && !errors.Is(err, nats.ErrNoServers) && !expiry.IsZero() && time.Now().After(expiry):
		return fmt.Errorf("no TLS connection to %s: the certificate in --tlscert expired at %s; renew the file", server, expiry.Format(time.RFC3339))
	case accepted && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)):
		return fmt.Errorf("%s closed the connection at once; it may have reached its connection limit (max_connections), "+
			"or want another --tlscert", server)
	case strings.Contains(text, "tls") || errors.Is(err, nats.ErrSecureConnWanted):
		return fmt.Errorf("no TLS connection to %s; check --tlsca, --tlscert and --tlskey: %w", server, err)
	case accepted && errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("%s took the connection and did not answer; it may be frozen, or have too many open files", server)
	default:
		return fmt.Errorf("cannot reach a%s; check --server, or start one with `volley broker`: %w", strings.TrimPrefix(server, "the"), err)
	}
}

func isUnauthorized(err error) bool {
	text := strings.ToLower(err.Error())
	return strings.Contains(text, "authorization") || strings.Contains(text, "authentication")
}

// isAway reports whether an error says no more than that the server is not there.
func isAway(err error) bool {
	socket, ok := errors.AsType[*net.OpError](err)
	return errors.Is(err, io.EOF) || ok && socket.Op != "remote error" && !errors.Is(err, syscall.EMFILE)
}
