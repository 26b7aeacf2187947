// Package metrics shows a job or a worker to Prometheus.
package metrics

import (
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/volley/volley/internal/fault"
)

// A Server answers GET /metrics, with the process's own figures and those of
// whatever it watches.
type Server struct {
	registry *prometheus.Registry
	http     *http.Server
	address  net.Addr
}

// Listen starts a server on HOST:PORT.
func Listen(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fault.Inputf("--metrics needs a free HOST:PORT, such as 127.0.0.1:9090: %w", err)
	}
	s := &Server{registry: prometheus.NewRegistry(), address: listener.Addr()}
	s.registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	// A compressor would take more memory than the page it saves.
	routes.Handle("GET /metrics", promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{DisableCompression: true}))
	s.http = &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	go func() { _ = s.http.Serve(listener) }() // a job does not end for want of metrics
	return s, nil
}

// URL returns the page to scrape.
func (s *Server) URL() string { return fmt.Sprintf("http://%s/metrics", s.address) }

// Close frees the port.
func (s *Server) Close() { _ = s.http.Close() }

// A series is one figure of a snapshot.
type series[T any] struct {
	name, help string
	kind       prometheus.ValueType
	value      func(T) float64
}

// A snapshot collects every series from one value, so that a scrape is
// consistent and never waits for the engine.
type snapshot[T any] struct {
	latest atomic.Pointer[T]
	series []series[T]
	labels prometheus.Labels
}

func watch[T any](s *Server, labels prometheus.Labels, all []series[T]) (set func(T)) {
	shot := &snapshot[T]{series: all, labels: labels}
	shot.latest.Store(new(T))
	s.registry.MustRegister(shot)
	return func(value T) { shot.latest.Store(&value) }
}

func (s *snapshot[T]) Describe(out chan<- *prometheus.Desc) { prometheus.DescribeByCollect(s, out) }

func (s *snapshot[T]) Collect(out chan<- prometheus.Metric) {
	latest := *s.latest.Load()
	for _, one := range s.series {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(one.name, one.help, nil, s.labels), one.kind, one.value(latest))
	}
}
