package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/server"
)

type address struct {
	Listen  string `default:"127.0.0.1:8080" help:"Address of the service. Any but a loopback one needs a token."`
	TLSCert string `placeholder:"FILE" group:"Access" help:"Serve HTTPS with this PEM certificate."`
}

type serveCommand struct {
	address

	ExitWithStdin bool `help:"Stop when standard input closes, as it does when the program that started the service ends."`

	TLSKey               string   `placeholder:"FILE" group:"Access" help:"The certificate's key."`
	Token                string   `group:"Access" xor:"token" help:"Bearer token that callers must send. Prefer the variable or a file, as flags show in ps."`
	TokenFile            string   `placeholder:"FILE" group:"Access" xor:"token" help:"Read the token from this file."`
	AllowUnauthenticated bool     `group:"Access" help:"Serve any address without a token."`
	AllowedHost          []string `placeholder:"NAME" group:"Access" help:"Other names of a loopback server that has no token."`
	CORSOrigin           []string `name:"cors-origin" placeholder:"ORIGIN" group:"Access" help:"Web pages that may use the API."`

	DataDir     string        `placeholder:"FOLDER" group:"Storage" help:"Where sessions are kept. The default is koopmand in your state folder."`
	Ephemeral   bool          `group:"Storage" help:"Keep sessions in memory alone."`
	Sync        bool          `group:"Storage" help:"Sync each write, so that not even a power cut loses one."`
	ExpireAfter time.Duration `placeholder:"TIME" group:"Storage" help:"Delete sessions unused for this long, such as 720h. The default is never."`

	NATSURL      string `name:"nats-url" placeholder:"URL" group:"Replicas" help:"Keep sessions in this NATS JetStream, and act as one service with the other replicas there."`
	NATSCreds    string `name:"nats-creds" type:"existingfile" placeholder:"FILE" group:"Replicas" help:"NATS credentials."`
	NATSCA       string `name:"nats-ca" placeholder:"FILE" group:"Replicas" help:"Authority of the NATS servers' certificates."`
	NATSCert     string `name:"nats-cert" placeholder:"FILE" group:"Replicas" help:"Client certificate for NATS."`
	NATSKey      string `name:"nats-key" placeholder:"FILE" group:"Replicas" help:"Its key."`
	NATSCopies   uint8  `name:"nats-copies" placeholder:"N" group:"Replicas" help:"Copies that JetStream keeps, up to 5. The default is 3 on a cluster."`
	AdvertiseURL string `placeholder:"URL" group:"Replicas" help:"Where the other replicas reach this one. The default is found from --listen."`

	MaxSessions       int           `default:"10000" group:"Limits" help:"Most sessions."`
	MaxModelMib       int           `default:"512" group:"Limits" help:"Most memory for one session's estimators."`
	MemoryMib         int64         `default:"2048" group:"Limits" help:"Memory for all sessions; idle ones leave it beyond that."`
	MaxStoreMib       int64         `default:"20480" group:"Limits" help:"Most stored data."`
	MaxHeavy          uint16        `placeholder:"N" group:"Limits" help:"Heavy calls at work at once. The default is two a core."`
	MaxQueue          int           `default:"128" group:"Limits" help:"Heavy calls that may wait."`
	MaxMetricSessions int           `default:"200" group:"Limits" help:"Most sessions with series in /metrics; the newest have them."`
	RequestTimeout    time.Duration `default:"10m" group:"Limits" help:"A call that takes longer is undone."`
	ShutdownGrace     time.Duration `default:"5s" group:"Limits" help:"Time for calls to finish at shutdown."`

	LogLevel  slog.Level `default:"info" group:"Logs" help:"debug (every request), info, warn or error."`
	LogFormat string     `default:"text" enum:"text,json" group:"Logs" help:"text or json."`
}

func (c *serveCommand) Validate() error {
	if min(c.MaxSessions, c.MaxModelMib, c.MaxQueue, c.MaxMetricSessions) < 1 || min(c.MemoryMib, c.MaxStoreMib) < 1 ||
		min(c.RequestTimeout, c.ShutdownGrace) <= 0 || c.ExpireAfter < 0 {
		return errors.New("every limit must be above 0")
	}
	if c.NATSURL != "" && (c.Ephemeral || c.Sync) {
		return errors.New("--nats-url keeps sessions in JetStream, so --ephemeral and --sync do not go with it")
	}
	if c.NATSCopies > 5 {
		return errors.New("--nats-copies: JetStream keeps at most 5")
	}
	if c.AdvertiseURL != "" && !isWebURL(c.AdvertiseURL) {
		return errors.New("--advertise-url: expected a URL such as http://koopmand-0:8080")
	}
	if (c.TLSCert == "") != (c.TLSKey == "") {
		return errors.New("--tls-cert and --tls-key go together")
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

func (c *serveCommand) dataDir() (string, error) {
	if c.Ephemeral || c.NATSURL != "" {
		return "", nil
	}
	if c.DataDir != "" {
		return c.DataDir, nil
	}
	state, err := os.Getenv("XDG_STATE_HOME"), error(nil)
	switch {
	case filepath.IsAbs(state):
	case runtime.GOOS == "darwin" || runtime.GOOS == "windows":
		state, err = os.UserConfigDir()
	default:
		state, err = os.UserHomeDir()
		state = filepath.Join(state, ".local", "state")
	}
	if err != nil {
		return "", fmt.Errorf("no folder to keep sessions in: %w; pass --data-dir or --ephemeral", err)
	}
	return filepath.Join(state, "koopmand"), nil
}

func (c *serveCommand) token() (string, error) {
	if c.TokenFile == "" {
		return strings.TrimSpace(c.Token), nil
	}
	text, err := os.ReadFile(c.TokenFile)
	token := strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
	if err == nil && (token == "" || strings.ContainsAny(token, "\x00\r\n")) {
		err = fmt.Errorf("--token-file: expected one line of text in %s, got none or several", c.TokenFile)
	}
	return token, err
}

func (c *serveCommand) tls() (*tls.Config, error) {
	if c.TLSCert == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, err
}

func (c *serveCommand) Run(ctx context.Context) error {
	config := server.Config{
		Version: currentVersion(), Logger: c.logger(), Sync: c.Sync, ExpireAfter: c.ExpireAfter,
		NATSURL: c.NATSURL, NATSCreds: c.NATSCreds, NATSCA: c.NATSCA, NATSCert: c.NATSCert, NATSKey: c.NATSKey,
		NATSCopies: int(c.NATSCopies), AdvertiseURL: c.AdvertiseURL,
		AllowUnauthenticated: c.AllowUnauthenticated, AllowedHosts: c.AllowedHost, CORSOrigins: c.CORSOrigin,
		MaxSessions: c.MaxSessions, MaxModelBytes: c.MaxModelMib << 20, MemoryBytes: c.MemoryMib << 20, MaxStoreBytes: c.MaxStoreMib << 20,
		MaxHeavy: int(c.MaxHeavy), MaxQueue: c.MaxQueue, MaxMetricSessions: c.MaxMetricSessions,
		RequestTimeout: c.RequestTimeout, ShutdownGrace: c.ShutdownGrace,
	}
	var errDir, errToken, errTLS error
	config.DataDir, errDir = c.dataDir()
	config.Token, errToken = c.token()
	config.TLS, errTLS = c.tls()
	if err := errors.Join(errDir, errToken, errTLS); err != nil {
		return err
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(gate.HeapLimit(config.MemoryBytes))
	}
	if c.ExitWithStdin {
		ctx = untilStdinCloses(ctx)
	}
	// The address comes first, or a second service would complain of the first one's store.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen, such as --listen 127.0.0.1:8081, or port 0 for any free one", err)
	}
	s, err := server.New(ctx, config)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	return errors.Join(s.Serve(ctx, listener), s.Close())
}

func untilStdinCloses(ctx context.Context) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, os.Stdin) // an error ends it as well
	}()
	return ctx
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}
