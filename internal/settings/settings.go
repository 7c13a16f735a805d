// Package settings turns a request's settings into checked, plain values.
//
// [Complete] fills in the defaults, once, when a session is made. What it
// returns is stored. [Read] knows no default: to it an absent field is zero or
// off. So a later release's defaults never change a stored session.
package settings

import (
	"cmp"
	"fmt"
	"unicode/utf8"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/system"
)

// Settings hold what one kind of session needs; the other kinds' parts are zero.
type Settings struct {
	Kind       api.SessionKind
	Name       string
	Model      learning.Settings
	Fleet      fleet.Settings
	System     system.Settings
	Goal       api.ControlSettings // of a system's plans; see [Goal]
	Regression system.Regression
}

const maxHistoryBytes = 256 << 20

// value returns what p points to, or zero.
func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

// or returns what p points to, or the fallback.
func or[T any](p *T, fallback T) T { return *cmp.Or(p, &fallback) }

// Read checks complete settings, as far as that is possible without the model's size.
func Read(complete api.Settings) (s Settings, err error) {
	s.Kind = value(complete.Kind)
	s.Name = value(complete.Name)
	s.Model.Seed = value(complete.Seed)
	s.Model.HistoryBytes = value(complete.HistoryBytes)
	if length := utf8.RuneCountInString(s.Name); length > check.MaxName {
		return s, fault.Field("name", "expected at most %d characters, got %d", check.MaxName, length)
	}
	err = cmp.Or(
		check.Choice("kind", s.Kind, api.SessionKindFleet, api.SessionKindSystem, api.SessionKindRegression),
		checkApply(complete, s.Kind),
		check.Range("history_bytes", s.Model.HistoryBytes, 0, maxHistoryBytes),
	)
	if err != nil {
		return s, err
	}
	switch s.Kind {
	case api.SessionKindFleet:
		err = s.readFleet(complete)
	case api.SessionKindSystem:
		err = s.readSystem(complete)
	default:
		s.Model.Kind = estimation.Linear
		s.Regression = system.Regression{Regressors: complete.Regressors, Outputs: complete.Outputs}
		err = cmp.Or(
			check.Names("regressors", complete.Regressors, nil, 1),
			check.Names("outputs", complete.Outputs, complete.Regressors, 1),
		)
	}
	err = cmp.Or(err, s.readEstimator(value(complete.Estimator)))
	return s, err
}

// checkApply refuses the settings of other kinds of session.
func checkApply(s api.Settings, kind api.SessionKind) error {
	m, c := value(s.Model), value(s.Control)
	where := fmt.Sprintf("in a session of kind %q", kind)
	return cmp.Or(
		check.AbsentUnless(kind == api.SessionKindFleet, where, check.Given{
			"profile":               s.Profile != nil,
			"scenario":              s.Scenario != nil,
			"robots":                s.Robots != nil,
			"arena_radius":          s.ArenaRadius != nil,
			"arena":                 s.Arena != nil,
			"obstacles":             s.Obstacles != nil,
			"cruise_speed":          s.CruiseSpeed != nil,
			"settle_distance":       s.SettleDistance != nil,
			"robot_radius":          s.RobotRadius != nil,
			"input_bounds":          s.InputBounds != nil,
			"utility":               s.Utility != nil,
			"plant":                 s.Plant != nil,
			"control.safety":        c.Safety != nil,
			"control.adaptive":      c.Adaptive != nil,
			"control.margin":        c.Margin != nil,
			"model.scope":           m.Scope != nil,
			"model.wanted_velocity": m.WantedVelocity != nil,
		}),
		check.AbsentUnless(kind == api.SessionKindSystem, where, check.Given{
			"states":                    s.States != nil,
			"inputs":                    s.Inputs != nil,
			"model.delays":              m.Delays != nil,
			"model.angles":              m.Angles != nil,
			"model.constant":            m.Constant != nil,
			"model.predict_observables": m.PredictObservables != nil,
			"model.input_delays":        m.InputDelays != nil,
			"model.feedthrough":         m.Feedthrough != nil,
			"model.invariant":           m.Invariant != nil,
			"model.observables":         m.Observables != nil,
		}),
		check.AbsentUnless(kind == api.SessionKindRegression, where, check.Given{
			"regressors": s.Regressors != nil,
			"outputs":    s.Outputs != nil,
		}),
		check.AbsentUnless(kind != api.SessionKindRegression, where,
			check.Given{"model": s.Model != nil, "dt": s.Dt != nil, "control": s.Control != nil}),
		check.AbsentUnless(kind == api.SessionKindSystem, where, GivenOfGoal("control.", c)),
		check.AbsentUnless(kind != api.SessionKindFleet, where, check.Given{"estimator.scaled": value(value(s.Estimator).Scaled)}),
	)
}

func (s *Settings) readModel(m api.ModelSettings) error {
	s.Model.Kind = estimation.Kind(value(m.Kind))
	err := check.Choice("model.kind", s.Model.Kind, estimation.Linear, estimation.Bilinear, estimation.InputBilinear, estimation.Cubic)
	if m.Features == nil {
		return err
	}
	f := learning.Features{
		Kind:  estimation.FeatureKind(value(m.Features.Kind)),
		Count: value(m.Features.Count),
		Width: value(m.Features.Width),
		Range: m.Features.Range,
	}
	s.Model.Features = f
	return cmp.Or(err,
		check.Choice("model.features.kind", f.Kind, estimation.RBF, estimation.Neural),
		check.Range("model.features.count", f.Count, 1, check.MaxNames),
		check.Range("model.features.width", f.Width, 1e-6, 1e6),
	)
}
