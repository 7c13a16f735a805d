package main

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/koopmand/koopmand/server"
)

type address struct {
	Listen string `default:"127.0.0.1:8080" help:"Address of the service."`
}

type serveCommand struct {
	address

	MaxSessions       int           `default:"10000" group:"Limits" help:"Most sessions."`
	MaxModelMib       int           `default:"512" group:"Limits" help:"Most memory for one session's estimators."`
	MaxMetricSessions int           `default:"200" group:"Limits" help:"Most sessions with series in /metrics; the newest have them."`
	RequestTimeout    time.Duration `default:"10m" group:"Limits" help:"A call that takes longer is undone."`
	ShutdownGrace     time.Duration `default:"5s" group:"Limits" help:"Time for calls to finish at shutdown."`

	LogLevel  slog.Level `default:"info" group:"Logs" help:"debug (every request), info, warn or error."`
	LogFormat string     `default:"text" enum:"text,json" group:"Logs" help:"text or json."`
}

func (c *serveCommand) Validate() error {
	if min(c.MaxSessions, c.MaxModelMib, c.MaxMetricSessions) < 1 || min(c.RequestTimeout, c.ShutdownGrace) <= 0 {
		return errors.New("every limit must be above 0")
	}
	return nil
}

func (c *serveCommand) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func (c *serveCommand) Run(ctx context.Context) error {
	logger := c.logger()
	s, err := server.New(server.Config{
		Version: currentVersion(), Logger: logger,
		MaxSessions: c.MaxSessions, MaxModelBytes: c.MaxModelMib << 20, MaxMetricSessions: c.MaxMetricSessions,
		RequestTimeout: c.RequestTimeout, ShutdownGrace: c.ShutdownGrace,
	})
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return err
	}
	logger.Info("listening", "url", "http://"+listener.Addr().String(), "version", currentVersion())
	return s.Serve(ctx, listener)
}
