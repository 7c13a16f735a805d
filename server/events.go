package server

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/session"
)

const (
	maxStreams = 1000
	heartbeat  = 10 * time.Second
	// Changes that come within this time are sent together.
	eventPause = 20 * time.Millisecond
)

// stream sends a session's events. It only ever reads views, so no run waits for it.
type stream struct {
	w      http.ResponseWriter
	seen   *session.View
	next   int // the frame to send
	buffer []byte
	sent   time.Time
}

func (s *Server) events(w http.ResponseWriter, r *http.Request) {
	defer s.streams.Add(-1)
	crowded := s.streams.Add(1) > maxStreams
	c, out := &call{Request: r, ctx: r.Context(), answer: w.Header()}, stream{w: w}
	var view *session.View
	_, err := s.wherever(w, c, func(c *call) (_ reply, err error) {
		view, err = s.sessions.View(c.ctx, c.id())
		return reply{}, err
	})
	if errors.Is(err, errForwarded) {
		return
	}
	if err == nil {
		out.next, err = c.firstFrame(view)
	}
	if err == nil && crowded {
		err = fault.New(fault.Full, "events: expected at most %d streams at once, got one more", maxStreams)
	}
	if err != nil {
		write(w, s.problem(c, err))
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the events back
	for err == nil && out.catchUp(view) && !s.draining.Load() {
		select {
		case <-view.Superseded():
			time.Sleep(eventPause)
		case <-time.After(time.Second): // the session may have been deleted, or restored anew
		case <-c.ctx.Done():
			return
		}
		view, err = s.sessions.View(c.ctx, c.id())
	}
	if fault.CodeOf(err) == fault.NotFound {
		out.event("deleted", struct{}{})
		out.flush()
	}
}

func (c *call) firstFrame(view *session.View) (int, error) {
	if err := c.readQuery([]string{"replay"}); err != nil {
		return 0, err
	}
	first, end := view.Frames()
	if id := c.Header.Get("Last-Event-ID"); id != "" {
		last, err := strconv.Atoi(id)
		if err != nil || last < 0 {
			return 0, fault.Field("Last-Event-ID", "expected the id of an event, got %s", fault.Quote(id))
		}
		return min(last, end-1) + 1, nil
	}
	replay, err := c.flag("replay", new(false))
	if err != nil || *replay {
		return first, err
	}
	return max(end-1, first), nil
}

// catchUp sends what is new in a view, and reports whether the client took it.
func (s *stream) catchUp(view *session.View) bool {
	if view == s.seen {
		if time.Since(s.sent) < heartbeat {
			return true
		}
		s.buffer = append(s.buffer, ":\n\n"...)
		return s.flush()
	}
	if s.seen == nil || !view.PlacedAs(s.seen) {
		s.event("session", view.Describe())
	}
	first, end := view.Frames()
	if s.next < first {
		s.event("gap", map[string]int{"missed": first - s.next})
	}
	for s.next = max(s.next, first); s.next < end; s.next++ {
		s.buffer = fmt.Appendf(s.buffer, "id: %d\n", s.next)
		if s.event("step", view.Frame(s.next)); len(s.buffer) > piece && !s.flush() {
			return false
		}
	}
	s.seen = view
	s.event("progress", view.Progress())
	return s.flush()
}

// event adds an event. JSON escapes line breaks, so no text of a user's can end it.
func (s *stream) event(name string, value any) {
	data, _ := json.Marshal(value) // views hold nothing that JSON cannot
	s.buffer = fmt.Appendf(s.buffer, "event: %s\ndata: %s\n\n", name, data)
}

func (s *stream) flush() bool {
	taken := send(s.w, s.buffer) && http.NewResponseController(s.w).Flush() == nil
	s.buffer, s.sent = nil, time.Now()
	return taken
}
