package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/koopmand/koopmand"
	"github.com/koopmand/koopmand/api"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	spec       = sync.OnceValue(func() *openapi3.T { return must(openapi3.NewLoader().LoadFromData([]byte(koopmand.OpenAPI))) })
	specRoutes = sync.OnceValue(func() routers.Router {
		for _, text := range []string{"text/html", "text/css", "text/javascript"} {
			openapi3filter.RegisterBodyDecoder(text, openapi3filter.PlainBodyDecoder)
		}
		anywhere := *spec()
		anywhere.Servers = nil
		return must(legacy.NewRouter(&anywhere))
	})
)

// client calls a real server, and checks every answer against openapi.yaml.
type client struct {
	t      *testing.T
	server *Server
	url    string
	header http.Header
	stop   func()
}

func start(t *testing.T, config Config) *client {
	t.Helper()
	config.ShutdownGrace = cmp.Or(config.ShutdownGrace, 10*time.Millisecond)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.NewTextHandler(t.Output(), nil)))
	s := must(New(t.Context(), config))
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- s.Serve(ctx, listener) }()
	stop := sync.OnceFunc(func() {
		http.DefaultClient.CloseIdleConnections()
		cancel()
		if err := errors.Join(<-served, s.Close()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return &client{t: t, server: s, url: "http://" + listener.Addr().String(), header: http.Header{}, stop: stop}
}

// with returns a client that also sends this header.
func (c *client) with(name, value string) *client {
	other := *c
	other.header = c.header.Clone()
	other.header.Set(name, value)
	return &other
}

type answer struct {
	status int
	header http.Header
	body   string
}

func (c *client) do(method, path, body string) answer {
	c.t.Helper()
	request := must(http.NewRequestWithContext(c.t.Context(), method, c.url+path, strings.NewReader(body)))
	request.Header = c.header.Clone()
	request.Host = cmp.Or(c.header.Get("Host"), request.Host)
	if request.Header.Get("Content-Type") == "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl does
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		panic(err)
	}
	defer response.Body.Close()
	data := must(io.ReadAll(response.Body))
	if route, parameters, err := specRoutes().FindRoute(request); err == nil {
		err = openapi3filter.ValidateResponse(c.t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route},
			Status:                 response.StatusCode, Header: response.Header, Body: io.NopCloser(bytes.NewReader(data)),
		})
		if err != nil {
			c.t.Errorf("%s %s breaks openapi.yaml: %.500v", method, path, err)
		}
	} else if response.StatusCode < 400 && method != http.MethodOptions && strings.HasPrefix(path, "/v1") {
		c.t.Errorf("%s %s is not in openapi.yaml", method, path)
	}
	return answer{response.StatusCode, response.Header, string(data)}
}

// expect returns the body of a call that must succeed.
func (c *client) expect(method, path, body string) string {
	c.t.Helper()
	a := c.do(method, path, body)
	if a.status >= 300 {
		c.t.Fatalf("%s %s: %d %s", method, path, a.status, a.body)
	}
	return a.body
}

func decode[T any](body string) (value T) { return must(value, json.Unmarshal([]byte(body), &value)) }

func toJSON(value any) string { return string(must(json.Marshal(value))) }

func get[T any](c *client, path string) T {
	c.t.Helper()
	return decode[T](c.expect("GET", path, ""))
}

func post[T any](c *client, path, body string) T {
	c.t.Helper()
	return decode[T](c.expect("POST", path, body))
}

// create returns the path of a new session.
func (c *client) create(settings string) string {
	c.t.Helper()
	return "/v1/sessions/" + post[api.Session](c, "/v1/sessions", settings).ID
}

// identified returns the path of a new session that has a model.
func (c *client) identified(settings string) string {
	c.t.Helper()
	path := c.create(settings)
	c.expect("POST", path+"/identify", "")
	return path
}

// refuse checks that a call gets a problem whose detail holds the words.
func (c *client) refuse(method, path, body string, status int, words ...string) {
	c.t.Helper()
	a := c.do(method, path, body)
	if a.status != status || a.header.Get("Content-Type") != "application/problem+json" {
		c.t.Errorf("%s %s %.200s: got %d %.300s, want a problem with status %d", method, path, body, a.status, a.body, status)
		return
	}
	for _, word := range words {
		if detail := decode[api.Problem](a.body).Detail; !strings.Contains(detail, word) {
			c.t.Errorf("%s %s %.200s: %q does not hold %q", method, path, body, detail, word)
		}
	}
}

// fingerprint is all that can be read of a session, less its identity.
func (c *client) fingerprint(path string) string {
	c.t.Helper()
	d := get[map[string]any](c, path)
	delete(d, "id")
	delete(d, "created_at")
	return toJSON(d) + c.expect("GET", path+"/theta", "") + c.expect("GET", path+"/errors", "")
}
