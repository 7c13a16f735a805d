package server

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/kind"
	"github.com/koopmand/koopmand/internal/registry"
	"github.com/koopmand/koopmand/internal/session"
	"github.com/koopmand/koopmand/internal/wire"
)

// A call claims its place at the gate only once it has its session's turn, so
// that calls queued for one session do not keep the others out. Bodies are
// parsed and answers encoded in the turn too, as that is where memory goes.

const (
	keyHeader    = "Idempotency-Key"
	replayHeader = "Idempotent-Replayed"
)

// receipt returns the zero receipt for a call without an idempotency key.
func (c *call) receipt() (r session.Receipt, err error) {
	key := c.Header.Get(keyHeader)
	if key == "" {
		return r, nil
	}
	if len(key) > 255 {
		return r, fault.Field(keyHeader, "expected at most 255 bytes, got %d", len(key))
	}
	request, hashed := sha256.New(), sha256.Sum256([]byte(key))
	_, _ = fmt.Fprintf(request, "%s %s\n", c.Method, c.URL.RequestURI())
	c.writeContent(request)
	copy(r.Key[:], hashed[:])
	copy(r.Request[:], request.Sum(nil))
	return r, nil
}

// writeContent writes the body, but for a form's boundary, which a client draws anew for each try.
func (c *call) writeContent(w io.Writer) {
	mediaType, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" || parameters["boundary"] == "" {
		_, _ = w.Write(c.body)
		return
	}
	for piece := range bytes.SplitSeq(c.body, []byte("--"+parameters["boundary"])) {
		_, _ = fmt.Fprintf(w, "%d\n", len(piece))
		_, _ = w.Write(piece)
	}
}

func (c *call) markReplay(replayed bool) {
	if replayed {
		c.answer.Set(replayHeader, "true")
	}
}

// look answers with what get finds in the session's turn.
func (s *Server) look(c *call, get func(*session.Session) (reply, error)) (answer reply, err error) {
	err = s.sessions.Read(c.ctx, c.id(), func(one *session.Session) error {
		answer, err = get(one)
		return err
	})
	return answer, err
}

// encoded returns the answer to a call, given the outcome of get.
func encoded[Result any](c *call, one *session.Session, get func(*session.Session) (Result, error)) (reply, error) {
	result, err := get(one)
	if err != nil {
		return reply{}, err
	}
	return c.ok(result)
}

// read is look for an answer in JSON.
func read[Result any](s *Server, c *call, get func(*session.Session) (Result, error)) (reply, error) {
	return s.look(c, func(one *session.Session) (reply, error) { return encoded(c, one, get) })
}

// apply makes a change. The answer is encoded as part of it, so that there is no change without one.
//
// It is tried as a quick change first, which may share a write with others. If
// its claims show that it is not one, it has done nothing yet, and goes again alone.
func apply[Result any](s *Server, c *call, do func(*session.Session) (Result, error)) (reply, error) {
	receipt, err := c.receipt()
	if err != nil {
		return reply{}, err
	}
	work := func(one *session.Session) ([]byte, error) {
		if err := gate.Claim(c.ctx, one.KeepCost()); err != nil {
			return nil, err
		}
		answer, err := encoded(c, one, do)
		return answer.body, err
	}
	hurried := func(one *session.Session) (answer []byte, err error) {
		err = c.ticket.Hurry(func() error {
			answer, err = work(one)
			return err
		})
		return answer, err
	}
	change := registry.Change{Receipt: receipt, Quick: true, Work: hurried}
	err = gate.Briefly(c.ctx, func() error { return s.sessions.Apply(c.ctx, c.id(), &change) })
	if errors.Is(err, gate.ErrHeavy) {
		change = registry.Change{Receipt: receipt, Work: work}
		err = s.sessions.Apply(c.ctx, c.id(), &change)
	}
	c.markReplay(err == nil && change.Replayed)
	return reply{http.StatusOK, "application/json", change.Answer}, err
}

// operation is a method of a session that takes a request body.
type operation[Request, Result any] func(*session.Session, context.Context, Request) (Result, error)

func (op operation[Request, Result]) on(c *call) func(*session.Session) (Result, error) {
	return func(one *session.Session) (result Result, err error) {
		var request Request
		if err := wire.JSON(c.ctx, c.body, &request); err != nil {
			return result, err
		}
		return op(one, c.ctx, request)
	}
}

// ask serves an operation that changes nothing.
func ask[Request, Result any](s *Server, op operation[Request, Result]) handler {
	return func(c *call) (reply, error) { return read(s, c, op.on(c)) }
}

// change serves an operation that changes the session.
func change[Request, Result any](s *Server, op operation[Request, Result]) handler {
	return func(c *call) (reply, error) { return apply(s, c, op.on(c)) }
}

// ofFleet makes an operation of a call that only a fleet has.
func ofFleet[Request, Result any](name string, do func(*kind.Fleet, context.Context, Request) (Result, error)) operation[Request, Result] {
	return func(one *session.Session, ctx context.Context, request Request) (result Result, err error) { //nolint:revive // as a method
		f, err := one.Fleet(name)
		if err != nil {
			return result, err
		}
		return do(f, ctx, request)
	}
}

// placing is ofFleet for a call that answers with the session.
func placing[Request any](name string, do func(*kind.Fleet, context.Context, Request) error) operation[Request, api.Session] {
	return func(one *session.Session, ctx context.Context, request Request) (api.Session, error) { //nolint:revive // as a method
		f, err := one.Fleet(name)
		if err == nil {
			err = gate.Claim(ctx, one.View().DescribeCost())
		}
		if err == nil {
			err = do(f, ctx, request)
		}
		if err != nil {
			return api.Session{}, err
		}
		return one.Draft().Describe(), nil
	}
}
