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

// change serves an operation that changes the session.
func change[Request, Result any](s *Server, op operation[Request, Result]) handler {
	return func(c *call) (reply, error) {
		var request Request
		if err := wire.JSON(c.body, &request); err != nil {
			return reply{}, err
		}
		return apply(s, c, func(one *session.Session) (Result, error) { return op(one, c.ctx, request) })
	}
}

// apply makes a change in the session's turn. The answer is encoded as part of
// it, so that there is no change without one.
func apply[Result any](s *Server, c *call, do func(*session.Session) (Result, error)) (answer reply, err error) {
	err = s.sessions.With(c.ctx, c.id(), func(one *session.Session) error {
		return one.Atomically(func() error {
			result, err := do(one)
			if err == nil {
				answer, err = ok(result)
			}
			return err
		})
	})
	return answer, err
}

// ofRobot serves a look at the Θ̂ that one robot uses.
func ofRobot[Result any](s *Server, get func(*session.Session, int) (Result, error)) handler {
	return func(c *call) (reply, error) {
		robot, err := c.number("robot", 0, 0, math.MaxInt)
		if err != nil {
			return reply{}, err
		}
		return read(s, c, func(one *session.Session) (Result, error) { return get(one, robot) })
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
	blocks, err := c.flag("blocks", new(false))
	if err != nil {
		return reply{}, err
	}
	return ofRobot(s, func(one *session.Session, robot int) (api.Theta, error) { return one.Theta(robot, *blocks) })(c)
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
