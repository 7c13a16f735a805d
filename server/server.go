// Package server is the HTTP service that openapi.yaml describes.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/koopmand/koopmand/internal/registry"
	"github.com/koopmand/koopmand/internal/session"
)

// Config sets a server up. A zero field takes the default of the flag of that name.
type Config struct {
	Version           string
	Logger            *slog.Logger
	MaxSessions       int
	MaxModelBytes     int
	MaxMetricSessions int
	RequestTimeout    time.Duration
	ShutdownGrace     time.Duration
}

func (c Config) withDefaults() Config {
	c.Logger = cmp.Or(c.Logger, slog.Default())
	c.MaxSessions = cmp.Or(c.MaxSessions, 10_000)
	c.MaxMetricSessions = cmp.Or(c.MaxMetricSessions, 200)
	c.RequestTimeout = cmp.Or(c.RequestTimeout, 10*time.Minute)
	c.ShutdownGrace = cmp.Or(c.ShutdownGrace, 5*time.Second)
	return c
}

// Server is the service. It is an [http.Handler].
type Server struct {
	config   Config
	sessions *registry.Registry
	metrics  *metrics
	handler  http.Handler
	draining atomic.Bool
}

// New returns a server with no sessions.
func New(config Config) (*Server, error) {
	s := &Server{config: config.withDefaults(), metrics: newMetrics()}
	s.sessions = registry.New(s.config.MaxSessions, session.Options{MaxModelBytes: config.MaxModelBytes, Observer: s.metrics})
	s.metrics.registry.MustRegister(&sessionCollector{s.sessions, s.config.MaxMetricSessions})
	s.handler = s.routes()
	return s, nil
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.handler.ServeHTTP(w, r) }

// Serve answers on the listener until ctx ends. Calls in progress then get the
// shutdown grace to finish, after which they are undone and answered with 503.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	calls, stopCalls := context.WithCancel(context.WithoutCancel(ctx))
	defer stopCalls()
	// Reads and writes of bodies have deadlines of their own, which move on with progress.
	httpServer := &http.Server{
		Handler: s, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		BaseContext: func(net.Listener) context.Context { return calls },
		ErrorLog:    slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- httpServer.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	s.config.Logger.Info("shutting down")
	s.draining.Store(true)
	defer time.AfterFunc(s.config.ShutdownGrace, stopCalls).Stop()
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.config.ShutdownGrace+2*time.Second)
	defer cancel()
	if err := httpServer.Shutdown(deadline); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return httpServer.Close()
}
