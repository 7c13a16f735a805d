package session

import (
	"context"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/kind"
	"github.com/koopmand/koopmand/internal/learning"
)

// View is a session as it was after some change. It never changes, so any
// goroutine may read it while the session works on.
type View struct {
	kind.Course
	*design
	ledger
	learned    learning.Progress
	superseded chan struct{}
}

// View returns the session as it was after its last complete change.
func (s *Session) View() *View { return s.view.Load() }

// Draft returns the session as it is within the change in progress.
func (s *Session) Draft() *View {
	return &View{Course: s.keeper.Course(), design: &s.design, ledger: s.ledger, learned: s.learner.Progress}
}

func (s *Session) publish() {
	v := s.Draft()
	v.superseded = make(chan struct{})
	if old := s.view.Swap(v); old != nil {
		close(old.superseded)
	}
}

// Superseded is closed at the next change, unless the session leaves memory first.
func (v *View) Superseded() <-chan struct{} { return v.superseded }

// Describe returns the settings and progress.
func (v *View) Describe() api.Session {
	d := api.Session{Settings: v.complete, Progress: api.Progress{
		ID:             v.id,
		CreatedAt:      v.created,
		Updates:        v.learned.Updates(),
		RegressorCount: v.model.Basis.Len(),
		OutputCount:    len(v.model.Outputs),
	}}
	v.Course.Describe(&d)
	return d
}

// DescribeCost is the cost of answering with [View.Describe].
func (v *View) DescribeCost() gate.Cost {
	m := v.model
	matrices := gate.Answer(len(m.Settings.Theta0)+len(m.Settings.Lower)+len(m.Settings.Upper), len(m.Outputs))
	names := gate.Answer(len(m.Variables.States)+len(m.Variables.Inputs)+len(m.Outputs), 8)
	return matrices.Plus(names).Plus(gate.Answer(1, v.Numbers()))
}

// Info returns the session's entry in a list.
func (v *View) Info() api.SessionInfo {
	return api.SessionInfo{
		ID:        v.id,
		Name:      v.name,
		Kind:      v.kindName,
		CreatedAt: v.created,
		Step:      v.Gauges().Step,
		Updates:   v.learned.Updates(),
	}
}

// Progress returns where the session stands.
func (v *View) Progress() api.ProgressEvent {
	g := v.Gauges()
	stuck, lost := v.Troubled()
	return api.ProgressEvent{Step: g.Step, Updates: v.learned.Updates(), Settled: g.Settled, Stuck: stuck, Lost: lost}
}

// LastNorms returns the latest ‖ε‖ and ‖ε_a‖.
func (v *View) LastNorms() (prior, posterior float64) {
	return learning.Norm(v.learned.Epsilon), learning.Norm(v.learned.EpsilonA)
}

// Errors returns the latest errors, and the norms of the samples from to to−1.
func (v *View) Errors(ctx context.Context, from, to int) (api.Errors, error) {
	l := &v.learned
	from, to = l.Norms.Clip(from, to)
	if err := gate.Claim(ctx, gate.Answer(2, to-from+len(l.Epsilon)).Or("read it in pieces, with from and to")); err != nil {
		return api.Errors{}, err
	}
	return api.Errors{
		Epsilon:      l.Epsilon,
		EpsilonA:     l.EpsilonA,
		From:         from,
		Updates:      l.Updates(),
		EpsilonNorm:  l.Norms.Column(0, from, to),
		EpsilonANorm: l.Norms.Column(1, from, to),
	}, nil
}
