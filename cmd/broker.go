package cmd

import (
	"context"
	"flag"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/broker"
	"github.com/volley/volley/internal/options"
)

func brokerCommand() *command {
	config := broker.Config{Address: broker.DefaultAddress}
	return &command{
		name:    "broker",
		summary: "Run the NATS server through which a cluster talks",
		example: "volley broker --listen 0.0.0.0:4222 --token SECRET --store /var/lib/volley",
		groups: []flagGroup{
			{"The broker", func(flags *flag.FlagSet) {
				flags.StringVar(&config.Address, "listen", config.Address, "listen on `HOST:PORT`; any host but loopback needs credentials")
				flags.StringVar(&config.Store, "store", config.Store, "keep the workers' saved state in `DIR` (default a temporary folder)")
			}},
			{"Credentials", brokerCredentials(&config.Credentials)},
		},
		run: func(ctx context.Context, call *invocation) error {
			config.Log = call.Log
			listener, err := broker.Listen(config)
			if err != nil {
				return err
			}
			call.Log.Info("broker is ready at " + listener.URL())
			<-ctx.Done()
			return listener.Close()
		},
	}
}

// brokerCredentials binds a client's flags, in their meaning for a server.
func brokerCredentials(s *configs.Server) binder {
	return func(flags *flag.FlagSet) {
		flags.Var(options.Secret(&s.Token), "token", "admit only clients with this `TOKEN`")
		flags.StringVar(&s.User, "user", s.User, "admit only the user `NAME`")
		flags.Var(options.Secret(&s.Password), "password", "the user's `PASSWORD`")
		flags.StringVar(&s.NKey, "nkey", s.NKey, "admit only the NKey user whose public key or seed is in `FILE`")
		flags.StringVar(&s.TLSCert, "tlscert", s.TLSCert, "speak TLS, with the certificate in `FILE`")
		flags.StringVar(&s.TLSKey, "tlskey", s.TLSKey, "the `FILE` with that certificate's private key")
		flags.StringVar(&s.TLSCA, "tlsca", s.TLSCA, "admit only clients with a certificate from an authority in `FILE`")
	}
}
