package settings

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/sim"
)

func (s *Settings) readFleet(complete api.Settings) (err error) {
	m := value(complete.Model)
	utility := value(complete.Utility)
	profile := value(complete.Profile)
	world := worldOf(complete)
	s.Fleet = fleet.Settings{
		World:     world,
		Cruise:    or(complete.CruiseSpeed, world.Scales().Speed), // as they were before they could be set
		Settle:    or(complete.SettleDistance, usualSettle),
		Utility:   sim.UtilityKind(value(utility.Kind)),
		Weights:   utility.Weights,
		Scope:     estimation.Scope(value(m.Scope)),
		Wanted:    value(m.WantedVelocity),
		Safety:    value(value(complete.Control).Safety),
		Adaptive:  value(value(complete.Control).Adaptive),
		Margin:    value(value(complete.Control).Margin),
		Published: profile == api.ProfilePublished,
	}
	s.Fleet.Placement, err = Placement(complete.Scenario, complete.Robots)
	var errFloor, errRadii error
	s.Fleet.Floor, errFloor = readFloor(complete)
	s.Fleet.Radii, errRadii = Radii(complete.Robots, world.RobotRadius)
	err = cmp.Or(
		errFloor,
		errRadii,
		check.Choice("profile", profile, api.ProfileStandard, api.ProfilePublished),
		check.Choice("utility.kind", s.Fleet.Utility, sim.Arrive, sim.Published),
		s.readModel(m),
		check.Choice("model.scope", s.Fleet.Scope, estimation.Centralized, estimation.Decentralized, estimation.Shared),
		checkWorld(s.Fleet, complete),
		err,
	)
	if err != nil {
		return err
	}
	return s.readPlant(complete)
}

func worldOf(s api.Settings) sim.World {
	w := sim.World{Dt: value(s.Dt), ArenaRadius: arenaRadius(s), RobotRadius: value(s.RobotRadius)}
	if len(s.InputBounds) == 2 {
		w.MinInput, w.MaxInput = s.InputBounds[0], s.InputBounds[1]
	}
	return w
}

// usualSettle is the default settling distance.
const usualSettle = 0.1

func checkWorld(s fleet.Settings, complete api.Settings) error {
	const least = 1e-6
	bounds := complete.InputBounds
	w := s.World
	err := cmp.Or(
		check.Range("dt", w.Dt, 1e-4, 100),
		check.Range("robot_radius", w.RobotRadius, 1e-3, 1e3),
		check.Vector("input_bounds", bounds, 2, 1e6),
	)
	switch {
	case err != nil:
		return err
	case w.MaxInput-w.MinInput < least:
		return fault.Field("input_bounds", "expected a lower bound at least %g below the upper one, got %v", least, bounds)
	case s.Safety && min(-w.MinInput, w.MaxInput) < least:
		return fault.Field("input_bounds",
			"expected a negative and a positive bound, of size %g or more, so that robots can brake, got %v; "+
				"or set control.safety to false", least, bounds)
	case complete.Arena == nil:
		err = check.Range("arena_radius", w.ArenaRadius, w.RobotRadius, maxArena)
	case w.ArenaRadius < w.RobotRadius:
		err = fault.Field("arena", "expected room for a robot of radius %v, got an arena %.6g m across; set robot_radius",
			w.RobotRadius, 2*w.ArenaRadius)
	}
	return cmp.Or(err, check.Range("cruise_speed", s.Cruise, 1e-9, 1e6), check.Range("settle_distance", s.Settle, 1e-6, 1e3))
}

// Placement reads a scenario's name, or a list of robots.
func Placement(scenario *string, robots []api.Robot) (p fleet.Placement, err error) {
	n := len(robots)
	switch {
	case scenario != nil && robots != nil:
		return p, fault.Field("scenario", "expected either scenario or robots, got both")
	case scenario != nil:
		return fleet.Placement{Scenario: *scenario}, nil
	case n < 1 || n > fleet.MaxRobots:
		return p, fault.Field("robots", "expected 1 to %d robots, got %d", fleet.MaxRobots, n)
	}
	p = fleet.Placement{Start: make([]float64, 4*n), Targets: make([]float64, 2*n), Headings: make([]float64, n)}
	for i, r := range robots {
		field := fmt.Sprintf("robots[%d].", i)
		if r.Velocity == nil {
			r.Velocity = []float64{0, 0}
		}
		if r.TargetVelocity == nil {
			r.TargetVelocity = []float64{0, 0}
		}
		err := cmp.Or(
			check.Vector(field+"target_velocity", r.TargetVelocity, 2, 1e6),
			check.Vector(field+"position", r.Position, 2, check.MaxCoordinate),
			check.Vector(field+"velocity", r.Velocity, 2, 1e6),
			check.Vector(field+"target", r.Target, 2, check.MaxCoordinate),
			check.Range(field+"heading", value(r.Heading), -1e6, 1e6),
		)
		if err != nil {
			return p, err
		}
		copy(p.Start[2*i:], r.Position)
		copy(p.Start[2*(n+i):], r.Velocity)
		copy(p.Targets[2*i:], r.Target)
		p.Headings[i] = value(r.Heading)
		p.Drifts = append(p.Drifts, r.TargetVelocity...)
	}
	p.Drifts = Drifts(p.Drifts)
	return p, nil
}

// Drifts returns the velocities of targets, or nil if none moves.
func Drifts(velocities []float64) []float64 {
	if !slices.ContainsFunc(velocities, func(v float64) bool { return v != 0 }) {
		return nil
	}
	return velocities
}

// Robots is the inverse of Placement.
func Robots(p fleet.Placement, radii []float64, differential bool) []api.Robot {
	n := p.Robots()
	robots := make([]api.Robot, n)
	for i := range robots {
		robots[i] = api.Robot{Position: p.Start[2*i:][:2], Velocity: p.Start[2*(n+i):][:2], Target: p.Targets[2*i:][:2]}
		if p.Drifts != nil {
			robots[i].TargetVelocity = p.Drifts[2*i:][:2]
		}
		if radii != nil {
			robots[i].Radius = &radii[i]
		}
		if differential {
			robots[i].Heading = new(0.0)
		}
		if differential && p.Headings != nil {
			robots[i].Heading = &p.Headings[i]
		}
	}
	return robots
}
