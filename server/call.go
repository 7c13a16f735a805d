package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-json-experiment/json"

	"github.com/koopmand/koopmand/internal/fault"
)

// A client must take or send each piece of a body within the patience.
const (
	piece    = 256 << 10
	patience = 30 * time.Second
)

// call is a request whose body has been read.
type call struct {
	*http.Request
	ctx    context.Context
	body   []byte
	query  url.Values
	answer http.Header
}

func (c *call) id() string { return chi.URLParam(c.Request, "id") }

// number returns a query parameter that is a whole number from low to high.
func (c *call) number(name string, fallback, low, high int) (int, error) {
	if !c.query.Has(name) {
		return fallback, nil
	}
	value, err := strconv.Atoi(c.query.Get(name))
	if err != nil || value < low || value > high {
		return 0, fault.Field(name, "expected a whole number from %d to %d, got %s", low, high, fault.Quote(c.query.Get(name)))
	}
	return value, nil
}

// flag returns a query parameter that is true or false.
func (c *call) flag(name string, fallback *bool) (*bool, error) {
	if !c.query.Has(name) {
		return fallback, nil
	}
	value, err := strconv.ParseBool(c.query.Get(name))
	if err != nil {
		return nil, fault.Field(name, "expected true or false, got %s", fault.Quote(c.query.Get(name)))
	}
	return &value, nil
}

// reply is a whole answer.
type reply struct {
	status      int
	contentType string
	body        []byte
}

func encode(status int, value any) (reply, error) {
	body, err := json.Marshal(value, json.Deterministic(true))
	return reply{status, "application/json", append(body, '\n')}, err
}

func ok(value any) (reply, error) { return encode(http.StatusOK, value) }

type handler func(*call) (reply, error)

// handle reads a body of at most limit bytes and the named query parameters,
// calls h, and writes its reply or its error.
func (s *Server) handle(limit int, h handler, parameters ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{Request: r, ctx: r.Context(), answer: w.Header()}
		answer, err := s.dispatch(w, c, limit, h, parameters)
		if err != nil {
			answer = s.problem(c, err)
		}
		write(w, answer)
	}
}

func (s *Server) dispatch(w http.ResponseWriter, c *call, limit int, h handler, parameters []string) (answer reply, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	if err := c.readQuery(parameters); err != nil {
		return reply{}, err
	}
	if limit > 0 {
		if c.body, err = readBody(w, c.Request, limit); err != nil {
			return reply{}, err
		}
		var cancel context.CancelFunc
		c.ctx, cancel = context.WithTimeout(c.ctx, s.config.RequestTimeout)
		defer cancel()
	}
	return h(c)
}

func (c *call) readQuery(known []string) (err error) {
	if c.URL.RawQuery == "" {
		return nil
	}
	if c.query, err = url.ParseQuery(c.URL.RawQuery); err != nil {
		return fault.New(fault.Malformed, "query: expected name=value pairs, got %s", fault.Quote(c.URL.RawQuery))
	}
	for name := range c.query {
		if !slices.Contains(known, name) {
			return fault.Field("query", "expected parameters among %v, got %s", known, fault.Quote(name))
		}
	}
	return nil
}

func readBody(w http.ResponseWriter, r *http.Request, limit int) ([]byte, error) {
	tooLarge := func(got string) error {
		w.Header().Set("Connection", "close")
		return fault.New(fault.TooLarge, "body: expected at most %d MiB, got %s; send it in pieces", limit>>20, got)
	}
	if r.ContentLength > int64(limit) {
		return nil, tooLarge(fmt.Sprintf("%d bytes", r.ContentLength))
	}
	// Deadlines fail only on writers that have no connection, which need none.
	control := http.NewResponseController(w)
	var body []byte
	for int64(len(body)) != r.ContentLength {
		// Memory follows what has come, not what is announced.
		room := piece
		if r.ContentLength > 0 {
			room = min(room, int(r.ContentLength)-len(body))
		}
		body = slices.Grow(body, room)
		_ = control.SetReadDeadline(time.Now().Add(patience))
		n, err := fill(r.Body, body[len(body):][:room])
		if body = body[:len(body)+n]; len(body) > limit {
			return nil, tooLarge("more")
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, fault.New(fault.Malformed, "body: expected all of it, got %d bytes before the connection broke or stalled", len(body))
		}
	}
	_ = control.SetReadDeadline(time.Time{}) // or it would cancel long work
	return body, nil
}

// fill is io.ReadFull, except that it tells a body's end from a broken connection.
func fill(r io.Reader, dst []byte) (n int, err error) {
	for n < len(dst) && err == nil {
		var more int
		more, err = r.Read(dst[n:])
		n += more
	}
	return n, err
}

func write(w http.ResponseWriter, answer reply) {
	if answer.contentType != "" {
		w.Header().Set("Content-Type", answer.contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(answer.body)))
		w.Header().Set("X-Content-Type-Options", "nosniff")
	}
	w.WriteHeader(answer.status)
	send(w, answer.body)
}

// send reports whether the client took the data.
func send(w http.ResponseWriter, data []byte) bool {
	control := http.NewResponseController(w)
	for part := range slices.Chunk(data, piece) {
		_ = control.SetWriteDeadline(time.Now().Add(patience))
		if _, err := w.Write(part); err != nil {
			return false
		}
	}
	return true
}
