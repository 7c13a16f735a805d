package registry

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/koopmand/koopmand/internal/session"
)

// Change is one call that changes a session.
type Change struct {
	// Work makes the change and returns its answer. It may run on another goroutine.
	Work    func(*session.Session) ([]byte, error)
	Receipt session.Receipt
	// Quick changes that wait for the same session share one write to the store.
	Quick bool

	Answer   []byte
	Replayed bool // the session knew the receipt, so Work was not called

	done chan error
}

// maxGroup is how many changes share a write, and so the most that one waits for after its own.
const maxGroup = 8

// Apply waits for the session's turn and makes the change, which is then kept in the store, or else undone.
func (r *Registry) Apply(ctx context.Context, id string, c *Change) error {
	c.done = make(chan error, 1)
	if !c.Quick || !r.config.Sessions.Journalled {
		return r.inTurn(ctx, id, func(e *entry) error {
			r.applyAll(ctx, e, []*Change{c})
			return <-c.done
		})
	}
	e, err := r.enter(id)
	if err != nil {
		return err
	}
	defer r.leave(e)
	r.mu.Lock()
	e.queued = append(e.queued, c)
	r.mu.Unlock()
	select {
	case err := <-c.done:
		return e.explain(err)
	case <-ctx.Done():
		if r.dequeue(e, c, 1) != nil {
			return ctx.Err()
		}
	case e.turn <- struct{}{}:
		func() {
			defer e.release()
			// The others' changes must not fail because this caller leaves. Its own Work still sees that.
			r.applyAll(context.WithoutCancel(ctx), e, r.dequeue(e, c, maxGroup))
		}()
	}
	return e.explain(<-c.done)
}

// dequeue takes a change, and others up to so many in all. It returns nil if that change has been taken already.
func (r *Registry) dequeue(e *entry, own *Change, most int) []*Change {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := slices.Index(e.queued, own)
	if at < 0 {
		return nil
	}
	e.queued = slices.Delete(e.queued, at, at+1)
	others := min(len(e.queued), most-1)
	group := append([]*Change{own}, e.queued[:others]...)
	e.queued = slices.Delete(e.queued, 0, others)
	return group
}

var (
	errNothingNew = errors.New("no change was made")
	errPanicked   = errors.New("a change in the same group panicked")
)

// applyAll makes changes in order, keeps those that succeed in one write, and then tells each how it went.
func (r *Registry) applyAll(ctx context.Context, e *entry, group []*Change) {
	if len(group) == 0 {
		return
	}
	errAll, errs := errPanicked, make([]error, len(group))
	defer func() {
		for i, c := range group {
			c.done <- cmp.Or(errAll, errs[i])
		}
	}()
	l, err := r.load(ctx, e)
	if err != nil {
		errAll = err
		return
	}
	errAll = r.change(ctx, e, l, func() error {
		outcome := errNothingNew
		for i, c := range group {
			if errs[i] = r.applyOne(l.session, c, len(group) == 1); errs[i] == nil && !c.Replayed {
				outcome = nil
			}
		}
		return outcome
	})
	// Refusals and replays are answers about the session too, so they must not come from a stale one.
	if errors.Is(errAll, errNothingNew) {
		errAll = r.verify(ctx, e, l)
	}
}

func (r *Registry) applyOne(s *session.Session, c *Change, alone bool) (err error) {
	if c.Answer, err = s.Recall(c.Receipt); c.Answer != nil || err != nil {
		c.Replayed = true
		return err
	}
	if err := r.checkRoom(0); err != nil {
		return err
	}
	work := func() (err error) {
		c.Answer, err = c.Work(s)
		s.Remember(c.Receipt, c.Answer)
		return err
	}
	if alone { // a failure undoes the whole change anyway
		return work()
	}
	return s.Attempt(work)
}
