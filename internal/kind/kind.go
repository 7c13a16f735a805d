// Package kind answers the API's calls for each kind of session: it checks a
// request, claims its cost, calls the method, and words the result.
//
// A call that fails may leave part of its change behind. The session undoes that.
package kind

import (
	"context"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/settings"
)

// Calls are those that every kind answers, if only to say that they do not suit it.
type Calls interface {
	Learn(ctx context.Context, source logs.Source, norms bool) (api.SamplesResult, error)
	// Validate takes the request's data from the source.
	Validate(context.Context, api.ValidateRequest, logs.Source) (api.Validation, error)
	Predict(context.Context, api.PredictRequest) (api.Prediction, error)
	Control(context.Context, api.ControlRequest) (api.ControlResult, error)
	Tick(context.Context, api.TickRequest) (api.TickResult, error)
	Theta(ctx context.Context, robot int, extras ThetaExtras) (api.Theta, error)
	Diagnostics(ctx context.Context, robot int) (api.Diagnostics, error)
	Linear(ctx context.Context, robot int) (api.LinearModel, error)
	Linearize(context.Context, api.LinearRequest) (api.LinearModel, error)
	// Fleet returns the calls that only a fleet has, or refuses the named one.
	Fleet(call string) (*Fleet, error)
}

// Keeper is all that a session needs of a kind, to undo, show and store it.
type Keeper interface {
	Learner() *learning.Learner
	// Course returns the present state, and Rewind goes back to one.
	Course() Course
	Rewind(Course)
	// CodePlacement and CodeCourse lay out what has happened since base. In a snapshot, base is nil.
	CodePlacement(c *codec.Coder, base Course)
	CodeCourse(c *codec.Coder, base Course)
}

// Kind is a plant and its model.
type Kind interface {
	Calls
	Keeper
}

// New returns the kind that the settings describe.
func New(ctx context.Context, s settings.Settings, options learning.Options) (Kind, error) {
	switch s.Kind {
	case api.SessionKindFleet:
		return newFleet(ctx, s, options)
	case api.SessionKindSystem:
		return newSystem(ctx, s, options)
	default:
		return newRegression(ctx, s, options)
	}
}

// shared answers the calls that need only the model, and a way to lift data.
type shared struct {
	name    api.SessionKind
	learner *learning.Learner
	plant   learning.Plant
	layout  logs.Layout
	earlier func() logs.Precedent // nil for a kind that keeps none
	states  int                   // entries of one
	inputs  int
	robots  int
}

func share(s settings.Settings, learner *learning.Learner, plant learning.Plant) shared {
	states, inputs := plant.Columns()
	return shared{
		name:    s.Kind,
		learner: learner,
		plant:   plant,
		layout:  logs.Layout{Kind: s.Kind, States: states, Inputs: inputs, Shortest: plant.Delays() + 2},
		states:  len(states),
		inputs:  len(inputs),
	}
}

func (s *shared) Learner() *learning.Learner { return s.learner }

func (s *shared) Tick(context.Context, api.TickRequest) (api.TickResult, error) {
	return api.TickResult{}, fault.New(fault.Conflict, "tick: expected a fleet or a system, got a session of kind %q", s.name)
}

func (s *shared) Fleet(call string) (*Fleet, error) {
	return nil, fault.New(fault.Conflict,
		"%s: expected a fleet, whose robots are simulated, got a session of kind %q; send its data to /samples", call, s.name)
}

// or returns the value of an optional field, or the fallback.
func or[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}
