package cmd

import (
	"flag"

	"github.com/volley/volley/cmd/internal/metrics"
)

// A metricsAddress is the value of --metrics.
type metricsAddress string

func (a *metricsAddress) bind(flags *flag.FlagSet) {
	flags.StringVar((*string)(a), "metrics", string(*a), "serve /metrics to Prometheus on `HOST:PORT`")
}

// serveMetrics returns the observer that watch sets up on a new server, and the
// function that stops the server. Without an address, both do nothing.
func serveMetrics[T any](call *invocation, address metricsAddress, watch func(*metrics.Server) func(T)) (observe func(T), stop func(), err error) {
	if address == "" {
		return func(T) {}, func() {}, nil
	}
	server, err := metrics.Listen(string(address))
	if err != nil {
		return nil, nil, err
	}
	call.Log.Info("metrics are at " + server.URL())
	return watch(server), server.Close, nil
}
