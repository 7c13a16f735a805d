package session

import (
	"cmp"
	"fmt"
	"unicode/utf8"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
)

// resolve fills in every default, and checks what can be checked without the model's size.
func resolve(s api.Settings) (api.Settings, error) {
	s.Kind = fill(s.Kind, api.SessionKindFleet)
	s.Name, s.Seed, s.HistoryBytes = fill(s.Name, ""), fill(s.Seed, 1), fill(s.HistoryBytes, 8<<20)
	s.Estimator = fill(s.Estimator, api.EstimatorSettings{})
	s.Estimator.Kind = fill(s.Estimator.Kind, api.EstimatorKindRls)
	if length := utf8.RuneCountInString(*s.Name); length > maxName {
		return s, fault.Field("name", "expected at most %d characters, got %d", maxName, length)
	}
	err := cmp.Or(
		checkChoice("kind", *s.Kind, api.SessionKindFleet, api.SessionKindSystem, api.SessionKindRegression),
		checkSettingsApply(s),
		checkRange("history_bytes", *s.HistoryBytes, 0, maxHistoryBytes),
	)
	if err != nil {
		return s, err
	}
	// The scale of a user's own data is unknown, so the prior should not pull on it.
	if *s.Kind != api.SessionKindFleet && *s.Estimator.Kind == api.EstimatorKindRls {
		s.Estimator.P0 = fill(s.Estimator.P0, 1e12)
	}
	switch *s.Kind {
	case api.SessionKindFleet:
		err = resolveFleet(&s)
	case api.SessionKindSystem:
		err = resolveSystem(&s)
	default:
		err = cmp.Or(checkNames("regressors", s.Regressors, nil, 1), checkNames("outputs", s.Outputs, s.Regressors, 1))
	}
	return s, cmp.Or(err, resolveEstimator(s.Estimator))
}

// checkSettingsApply refuses the settings of other kinds of session.
func checkSettingsApply(s api.Settings) error {
	m, kind := or(s.Model, api.ModelSettings{}), *s.Kind
	fleet, system, regression := kind == api.SessionKindFleet, kind == api.SessionKindSystem, kind == api.SessionKindRegression
	what := fmt.Sprintf("in a session of kind %q", kind)
	return cmp.Or(
		onlyIf(fleet, what, given{
			"profile": s.Profile != nil, "scenario": s.Scenario != nil, "robots": s.Robots != nil, "arena_radius": s.ArenaRadius != nil,
			"robot_radius": s.RobotRadius != nil, "dt": s.Dt != nil, "input_bounds": s.InputBounds != nil, "utility": s.Utility != nil,
			"control": s.Control != nil, "model.scope": m.Scope != nil, "model.wanted_velocity": m.WantedVelocity != nil,
		}),
		onlyIf(system, what, given{
			"states": s.States != nil, "inputs": s.Inputs != nil, "model.delays": m.Delays != nil, "model.angles": m.Angles != nil,
			"model.constant": m.Constant != nil, "model.predict_observables": m.PredictObservables != nil,
		}),
		onlyIf(regression, what, given{"regressors": s.Regressors != nil, "outputs": s.Outputs != nil}),
		onlyIf(!regression, what, given{"model": s.Model != nil}),
	)
}
