package settings

import (
	"cmp"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/sim"
)

// fill points the field at a copy of its value, or of the fallback, so that a request is never written to.
func fill[T any](field **T, fallback T) T {
	if *field != nil {
		fallback = **field
	}
	*field = &fallback
	return fallback
}

// Complete returns the settings with every default filled in. It checks nothing.
func Complete(s api.Settings) api.Settings {
	fill(&s.Name, "")
	fill(&s.Seed, 1)
	fill(&s.HistoryBytes, 8<<20)
	fill(&s.Estimator, api.EstimatorSettings{})
	fill(&s.Estimator.Kind, api.EstimatorKindRls)
	p0 := 1e12 // the scale of a user's own data is unknown, so the prior should not pull on it
	switch fill(&s.Kind, api.SessionKindFleet) {
	case api.SessionKindFleet:
		p0 = 100
		completeFleet(&s)
	case api.SessionKindSystem:
		fill(&s.Model, api.ModelSettings{})
		fill(&s.Model.Kind, api.ModelKindLinear)
		fill(&s.Model.Constant, true)
		fill(&s.Model.Delays, 0)
		fill(&s.Model.PredictObservables, false)
		completeFeatures(s.Model, api.Rows{{-1, 1}})
	}
	switch e := s.Estimator; *e.Kind {
	case api.EstimatorKindRls:
		if *s.Kind != api.SessionKindFleet && fill(&e.Scaled, e.P0 == nil && !inUserUnits(*e).Any()) {
			p0 = 1e14
		}
		fill(&e.Rho, 1)
		fill(&e.P0, p0)
		fill(&e.ResetEvery, 0)
		fill(&e.ResetBelow, 0)
		fill(&e.Forgetting, 1)
		fill(&e.Directional, value(s.Profile) == api.ProfileStandard) // feedback excites too little for the other way
	case api.EstimatorKindGradient:
		fill(&e.Rho, 1)
		fill(&e.Gain, 1)
	}
	return s
}

func completeFeatures(m *api.ModelSettings, ranges api.Rows) {
	if m.Features == nil {
		return
	}
	fill(&m.Features, api.FeatureSettings{})
	fill(&m.Features.Kind, api.FeatureKindRbf)
	fill(&m.Features.Count, 10)
	fill(&m.Features.Width, 1)
	if m.Features.Range == nil {
		m.Features.Range = ranges
	}
}

func completeFleet(s *api.Settings) {
	fill(&s.Model, api.ModelSettings{})
	fill(&s.Utility, api.UtilitySettings{})
	fill(&s.Control, api.ControlSettings{})
	model := fill(&s.Model.Kind, api.ModelKindBilinear)
	scenario := "ring-5"
	if fill(&s.Profile, api.ProfileStandard) == api.ProfilePublished {
		scenario = completePublished(s)
	}
	utility := fill(&s.Utility.Kind, api.UtilityKindArrive)
	fill(&s.Model.Scope, api.ScopeShared)
	fill(&s.Model.WantedVelocity, utility == api.UtilityKindArrive && model != api.ModelKindLinear)
	safety := fill(&s.Control.Safety, true)
	fill(&s.Control.Adaptive, true)
	if s.Robots == nil {
		fill(&s.Scenario, scenario)
	}

	usual := sim.DefaultWorld()
	fill(&s.Dt, usual.Dt)
	radius := completeFloor(s, usual.RobotRadius)
	if s.InputBounds == nil {
		s.InputBounds = []float64{usual.MinInput, usual.MaxInput}
	}
	world := worldOf(*s)
	margin := 0.0
	if completePlant(s) == api.PlantKindDifferential && safety { // the model of wheels is never exact
		margin = max(min(0.4*radius, (world.ArenaRadius-radius)/4), 0)
	}
	fill(&s.Control.Margin, margin)
	fill(&s.SettleDistance, usualSettle)
	cruise := fill(&s.CruiseSpeed, world.Scales().Speed)
	if s.Utility.Weights == nil {
		s.Utility.Weights = api.Rows{sim.UtilityKind(utility).Weights(world)}
	}
	far, fast := world.ArenaRadius, max(cruise, world.Scales().Speed)
	completeFeatures(s.Model, api.Rows{{-far, far}, {-far, far}, {-fast, fast}, {-fast, fast}})
}

// completeFloor fills in the arena, the obstacles of a built-in room, and the robots' radius, which it returns.
func completeFloor(s *api.Settings, radius float64) float64 {
	for _, room := range fleet.Rooms() {
		if room.Name != value(s.Scenario) {
			continue
		}
		radius = fleet.RoomRadius
		arena, obstacles := DescribeRoom(room)
		if s.Arena == nil && s.ArenaRadius == nil {
			s.Arena = arena
		}
		if s.Obstacles == nil {
			s.Obstacles = obstacles
		}
	}
	if len(s.Robots) > 0 && !slices.ContainsFunc(s.Robots, func(r api.Robot) bool { return r.Radius == nil }) {
		radius = *slices.MaxFunc(s.Robots, func(a, b api.Robot) int { return cmp.Compare(*a.Radius, *b.Radius) }).Radius
	}
	radius = fill(&s.RobotRadius, radius)
	if s.Arena == nil {
		fill(&s.ArenaRadius, fleet.ArenaFor(value(s.Scenario), radius))
	} else if fill(&s.Arena, api.Arena{}).Map != nil {
		fill(&s.Arena.Cell, 1)
	}
	return radius
}

// completePublished applies the settings of Part II, and returns its identification scenario.
func completePublished(s *api.Settings) (scenario string) {
	fill(&s.Utility.Kind, api.UtilityKindPublished)
	fill(&s.Control.Safety, false)
	rls := *s.Estimator.Kind == api.EstimatorKindRls
	if rls || *s.Estimator.Kind == api.EstimatorKindGradient {
		fill(&s.Estimator.Rho, 1e-4)
	}
	if fill(&s.Model.Scope, api.ScopeCentralized) != api.ScopeCentralized {
		return "published-identification-decentralized" // for which no reset interval is published
	}
	interval := 75
	if *s.Model.Kind == api.ModelKindLinear {
		interval = 130
	}
	if rls {
		fill(&s.Estimator.ResetEvery, interval)
	}
	return "published-identification"
}

func completePlant(s *api.Settings) api.PlantKind {
	fill(&s.Plant, api.PlantSettings{})
	kind := fill(&s.Plant.Kind, api.PlantKindHolonomic)
	if kind == api.PlantKindDifferential {
		fill(&s.Plant.Lag, 0.2)
		if s.Plant.CommandBounds == nil {
			s.Plant.CommandBounds = []float64{1.5, 6}
		}
	}
	return kind
}
