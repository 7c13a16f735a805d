package server

import (
	"cmp"
	"context"
	"math"
	"net/http"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/session"
	"github.com/koopmand/koopmand/internal/wire"
)

// operation is a method of a session that takes a request body.
type operation[Request, Result any] func(*session.Session, context.Context, Request) (Result, error)

// ask serves an operation that changes nothing.
func ask[Request, Result any](s *Server, op operation[Request, Result]) handler {
	return func(c *call) (reply, error) {
		var request Request
		if err := wire.JSON(c.body, &request); err != nil {
			return reply{}, err
		}
		return read(s, c, func(one *session.Session) (Result, error) { return op(one, c.ctx, request) })
	}
}

// read answers with what get finds in the session's turn.
func read[Result any](s *Server, c *call, get func(*session.Session) (Result, error)) (reply, error) {
	var result Result
	err := s.sessions.With(c.ctx, c.id(), func(one *session.Session) (err error) {
		result, err = get(one)
		return err
	})
	if err != nil {
		return reply{}, err
	}
	return ok(result)
}

// change serves an operation that changes the session. The answer is encoded
// as part of the change, so that there is no change without one.
func change[Request, Result any](s *Server, op operation[Request, Result]) handler {
	return func(c *call) (answer reply, err error) {
		var request Request
		if err := wire.JSON(c.body, &request); err != nil {
			return reply{}, err
		}
		err = s.sessions.With(c.ctx, c.id(), func(one *session.Session) error {
			return one.Atomically(func() error {
				result, err := op(one, c.ctx, request)
				if err == nil {
					answer, err = ok(result)
				}
				return err
			})
		})
		return answer, err
	}
}

func (s *Server) create(c *call) (reply, error) {
	var settings api.Settings
	if err := wire.JSON(c.body, &settings); err != nil {
		return reply{}, err
	}
	view, err := s.sessions.Create(settings)
	if err != nil {
		return reply{}, err
	}
	c.answer.Set("Location", "/v1/sessions/"+view.Info().ID)
	return encode(http.StatusCreated, view.Describe())
}

func (s *Server) get(c *call) (reply, error) {
	view, err := s.sessions.View(c.id())
	if err != nil {
		return reply{}, err
	}
	return ok(view.Describe())
}

func (s *Server) delete(c *call) (reply, error) {
	return reply{status: http.StatusNoContent}, s.sessions.Delete(c.ctx, c.id())
}

func (s *Server) theta(c *call) (reply, error) {
	robot, err := c.number("robot", 0, 0, math.MaxInt)
	if err != nil {
		return reply{}, err
	}
	return read(s, c, func(one *session.Session) (api.Theta, error) { return one.Theta(robot) })
}

// span returns the range that the parameters from and to ask for.
func (c *call) span() (from, to int, err error) {
	from, errFrom := c.number("from", 0, 0, math.MaxInt)
	to, errTo := c.number("to", math.MaxInt, from, math.MaxInt)
	return from, to, cmp.Or(errFrom, errTo)
}

func (s *Server) errors(c *call) (reply, error) {
	from, to, err := c.span()
	if err != nil {
		return reply{}, err
	}
	view, err := s.sessions.View(c.id())
	if err != nil {
		return reply{}, err
	}
	return ok(view.Errors(from, to))
}
