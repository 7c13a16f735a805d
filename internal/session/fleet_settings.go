package session

import (
	"cmp"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/sim"
)

func resolveFleet(s *api.Settings) error {
	s.Model = fill(s.Model, api.ModelSettings{})
	s.Profile = fill(s.Profile, api.ProfileStandard)
	s.Utility, s.Control = fill(s.Utility, api.UtilitySettings{}), fill(s.Control, api.ControlSettings{})
	s.Model.Kind = fill(s.Model.Kind, api.ModelKindBilinear)
	scenario := "ring-5"
	if *s.Profile == api.ProfilePublished {
		scenario = publishedDefaults(s)
	}
	s.Utility.Kind = fill(s.Utility.Kind, api.UtilityKindArrive)
	s.Model.Scope = fill(s.Model.Scope, api.ScopeShared)
	s.Model.WantedVelocity = fill(s.Model.WantedVelocity, *s.Utility.Kind == api.UtilityKindArrive && *s.Model.Kind != api.ModelKindLinear)
	s.Control.Safety = fill(s.Control.Safety, true)
	if s.Robots == nil {
		s.Scenario = fill(s.Scenario, scenario)
	}
	err := cmp.Or(
		checkChoice("profile", *s.Profile, api.ProfileStandard, api.ProfilePublished),
		checkChoice("utility.kind", *s.Utility.Kind, api.UtilityKindArrive, api.UtilityKindPublished),
		resolveModel(s.Model),
		checkChoice("model.scope", *s.Model.Scope, api.ScopeCentralized, api.ScopeDecentralized, api.ScopeShared),
		resolveWorld(s),
	)
	if err == nil && s.Utility.Weights == nil {
		s.Utility.Weights = api.Rows{sim.UtilityKind(*s.Utility.Kind).Weights(worldOf(*s))}
	}
	return err
}

// publishedDefaults applies the settings of Part II, and returns its identification scenario.
func publishedDefaults(s *api.Settings) (scenario string) {
	s.Utility.Kind = fill(s.Utility.Kind, api.UtilityKindPublished)
	s.Model.Scope = fill(s.Model.Scope, api.ScopeCentralized)
	s.Control.Safety = fill(s.Control.Safety, false)
	rls := *s.Estimator.Kind == api.EstimatorKindRls
	if rls || *s.Estimator.Kind == api.EstimatorKindGradient {
		s.Estimator.Rho = fill(s.Estimator.Rho, 1e-4)
	}
	if *s.Model.Scope != api.ScopeCentralized {
		return "published-identification-decentralized" // for which no reset interval is published
	}
	interval := 75
	if *s.Model.Kind == api.ModelKindLinear {
		interval = 130
	}
	if rls {
		s.Estimator.ResetEvery = fill(s.Estimator.ResetEvery, interval)
	}
	return "published-identification"
}

func resolveWorld(s *api.Settings) error {
	w := sim.DefaultWorld()
	s.Dt, s.RobotRadius = fill(s.Dt, w.Dt), fill(s.RobotRadius, w.RobotRadius)
	if s.InputBounds == nil {
		s.InputBounds = []float64{w.MinInput, w.MaxInput}
	}
	err := cmp.Or(
		checkRange("dt", *s.Dt, 1e-4, 100),
		checkRange("robot_radius", *s.RobotRadius, 1e-3, 1e3),
		checkVector("input_bounds", s.InputBounds, 2, 1e6),
	)
	if err != nil {
		return err
	}
	const least = 1e-6
	switch lower, upper := s.InputBounds[0], s.InputBounds[1]; {
	case upper-lower < least:
		return fault.Field("input_bounds", "expected a lower bound at least %g below the upper one, got %v", least, s.InputBounds)
	case *s.Control.Safety && min(-lower, upper) < least:
		return fault.Field("input_bounds", "expected a negative and a positive bound, of size %g or more, so that robots can brake, got %v; "+
			"or set control.safety to false", least, s.InputBounds)
	}
	s.ArenaRadius = fill(s.ArenaRadius, defaultArena(or(s.Scenario, ""), *s.RobotRadius))
	return checkRange("arena_radius", *s.ArenaRadius, *s.RobotRadius, 1e5)
}

func worldOf(s api.Settings) sim.World {
	return sim.World{
		Dt: *s.Dt, ArenaRadius: *s.ArenaRadius, RobotRadius: *s.RobotRadius, MinInput: s.InputBounds[0], MaxInput: s.InputBounds[1],
	}
}

// spreadWeights returns six weights for each robot.
func spreadWeights(field string, rows api.Rows, robots int) ([]float64, error) {
	flat := slices.Concat(rows...)
	switch {
	case len(rows) == 1 && len(flat) == sim.Components:
		return slices.Repeat(flat, robots), checkVector(field, flat, len(flat), maxCoordinate)
	case len(rows) == 1 && len(flat) == sim.Components*robots:
		return flat, checkVector(field, flat, len(flat), maxCoordinate)
	case len(rows) == robots && robots > 1:
		return flat, checkMatrix(field, rows, sim.Components, maxCoordinate)
	}
	return nil, fault.Field(field, "expected 6 numbers, or 6 for each of the %d robots, got %d in %d rows", robots, len(flat), len(rows))
}
