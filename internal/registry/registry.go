// Package registry holds the sessions, and makes the calls on each take turns.
package registry

import (
	"context"
	"runtime"
	"sync"

	"github.com/google/uuid"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/session"
)

// Registry is safe for concurrent use.
type Registry struct {
	maxSessions int
	options     session.Options

	mu      sync.Mutex
	entries map[string]*entry
}

type entry struct {
	session *session.Session
	turn    chan struct{} // holds a token during a call
	gone    bool          // guarded by turn
	stats   estimation.Stats
}

// New returns an empty registry.
func New(maxSessions int, options session.Options) *Registry {
	return &Registry{maxSessions: maxSessions, options: options, entries: map[string]*entry{}}
}

// Create adds a session.
func (r *Registry) Create(settings api.Settings) (*session.View, error) {
	id := uuid.NewString()
	s, err := session.New(id, settings, r.options)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.entries) >= r.maxSessions {
		return nil, fault.New(fault.Full, "sessions: expected fewer than %d, got that many; delete one, or raise --max-sessions", r.maxSessions)
	}
	r.entries[id] = &entry{session: s, turn: make(chan struct{}, 1)}
	return s.View(), nil
}

func notFound(id string) error {
	return fault.New(fault.NotFound, "id: expected the id of a session, got %s", fault.Quote(id))
}

func (r *Registry) find(id string) (*entry, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.entries[id]; e != nil {
		return e, nil
	}
	return nil, notFound(id)
}

// View returns a session's latest view without waiting for its turn.
func (r *Registry) View(id string) (*session.View, error) {
	e, err := r.find(id)
	if err != nil {
		return nil, err
	}
	return e.session.View(), nil
}

func (r *Registry) inTurn(ctx context.Context, id string, work func(*entry) error) error {
	e, err := r.find(id)
	if err != nil {
		return err
	}
	select {
	case e.turn <- struct{}{}:
		defer e.release()
	case <-ctx.Done():
		return ctx.Err()
	}
	if e.gone {
		return notFound(id)
	}
	return work(e)
}

func (e *entry) release() {
	// If the turn passed straight to a waiting call, that call runs now, on this
	// core and its cache. Otherwise it would hold the turn idle while this one answers.
	if <-e.turn; len(e.turn) > 0 {
		runtime.Gosched()
	}
}

// With waits for the session's turn, and calls work.
func (r *Registry) With(ctx context.Context, id string, work func(*session.Session) error) error {
	return r.inTurn(ctx, id, func(e *entry) error { return work(e.session) })
}

// Delete removes a session.
func (r *Registry) Delete(ctx context.Context, id string) error {
	return r.inTurn(ctx, id, func(e *entry) error {
		e.gone = true
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.entries, id)
		return nil
	})
}

// List returns every session, in no order.
func (r *Registry) List() []api.SessionInfo {
	r.mu.Lock()
	defer r.mu.Unlock()
	list := make([]api.SessionInfo, 0, len(r.entries))
	for _, e := range r.entries {
		list = append(list, e.session.View().Info())
	}
	return list
}

// Stats returns a session's estimator figures. While a call is in progress
// they are the last ones read, so that a scrape never waits.
func (r *Registry) Stats(id string) estimation.Stats {
	e, err := r.find(id)
	if err != nil {
		return estimation.Stats{}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	select {
	case e.turn <- struct{}{}:
		e.stats = e.session.Stats()
		<-e.turn
	default:
	}
	return e.stats
}
