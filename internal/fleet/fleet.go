// Package fleet is Tao and Zhao's method for a fleet of simulated robots.
//
// A sample flows once: plant → lift → regressor → estimator → c → LP → plant.
// [Fleet.turn], in loop.go, is that loop.
package fleet

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/nav"
	"github.com/koopmand/koopmand/internal/plant"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/sim"
)

// Settings describe a fleet.
type Settings struct {
	World     sim.World // whose arena is a round one of the floor's size
	Floor     floor.Plan
	Radii     []float64 // nil where all robots have the world's
	Cruise    float64   // speed
	Settle    float64   // distance
	Placement Placement
	Utility   sim.UtilityKind
	Weights   [][]float64
	Scope     estimation.Scope
	Wanted    bool // the model observes the wanted velocity
	Safety    bool
	Published bool // the profile, which decides the defaults of calls
	Adaptive  bool // each robot's drive is learned
	Margin    float64
	Chassis   drive.Chassis
	Plant     plant.Settings // as at the start
}

// Fleet is robots and the model learned of them.
type Fleet struct {
	State
	Settings Settings
	Learner  *learning.Learner
	Weights  []float64 // ω, six for each robot

	// The rest is a workspace. Nothing in it outlasts a call, so a failed call leaves nothing to undo there.
	pilot
	truth    frame // the simulated state, which the pilot never sees
	headings []float64
	left     []float64 // the way that each robot has left, or 0 on its target
	moved    []float64 // targets
	seen     []drive.Sighting
	claimed  int // bytes of the drives' guesses
}

const maxExtras = 1_000_000 // of all robots together

// New returns a fleet in its places, whose model has learned nothing.
func New(ctx context.Context, settings Settings, model learning.Settings, options learning.Options) (*Fleet, error) {
	world := settings.World
	f := &Fleet{Settings: settings}
	f.Random.Seed(uint64(model.Seed), learning.TrainingStream)
	f.told = briefing{world, settings.Chassis, settings.Adaptive, settings.Margin, settings.Settle}
	err := f.furnish(ctx)
	if err != nil {
		return nil, err
	}
	placement := settings.Placement
	if options.Snapshot > 0 && placement.Start != nil {
		// It was accepted once, and its targets may have moved anywhere since. The snapshot has the ways.
		placement.minds = slices.Repeat([]nav.Memory{nav.Resting}, placement.Robots())
	} else if placement, err = f.Choose(ctx, placement); err != nil {
		return nil, err
	}
	n := placement.Robots()
	if f.Weights, err = SpreadWeights("utility.weights", settings.Weights, n); err != nil {
		return nil, err
	}
	f.prepare(settings, model, n)
	if f.Learner, err = learning.New(ctx, model, f.shape(settings.Scope, model.Features), options); err != nil {
		return nil, err
	}
	if f.extras*n > maxExtras {
		return nil, fault.Field("model.features.count", "expected at most %d for all robots together, got %d", maxExtras, f.extras*n)
	}
	if f.features, err = model.DrawFeatures(4); err != nil {
		return nil, err
	}
	if err := f.equip(f.Learner, settings.Safety); err != nil {
		return nil, err
	}
	f.truth = f.newFrame()
	f.left = make([]float64, n)
	f.seen = make([]drive.Sighting, n)
	if settings.Chassis.Differential {
		f.headings = make([]float64, n)
	}
	sensors := *rand.NewPCG(uint64(model.Seed), learning.SensorStream)
	f.Bodies = &Bodies{
		Simulator: plant.New(settings.Plant, world.Dt, settings.Chassis.Differential, n, sensors),
		Drives:    make([]drive.Robot, n),
		Sent:      make([]drive.Inputs, n),
		Courses:   newCourses(n),
	}
	f.Trajectory = series.New(stepFields+8*n+len(f.headings), model.HistoryBytes)
	return f, f.Place(ctx, placement)
}

// SpreadWeights returns six weights for each robot.
func SpreadWeights(field string, rows [][]float64, robots int) ([]float64, error) {
	flat := slices.Concat(rows...)
	switch {
	case len(rows) == 1 && len(flat) == sim.Components:
		return slices.Repeat(flat, robots), check.Vector(field, flat, len(flat), check.MaxCoordinate)
	case len(rows) == 1 && len(flat) == sim.Components*robots:
		return flat, check.Vector(field, flat, len(flat), check.MaxCoordinate)
	case len(rows) == robots && robots > 1:
		return flat, check.Matrix(field, rows, sim.Components, check.MaxCoordinate)
	}
	return nil, fault.Field(field, "expected 6 numbers, or 6 for each of the %d robots, got %d in %d rows", robots, len(flat), len(rows))
}

// neighbourCost is the time to find who is near whom, so often. At worst all are.
func neighbourCost(robots, times int) gate.Cost {
	n := float64(robots)
	return gate.Cost{Seconds: 2e-6*n + 1e-8*n*n}.Times(times)
}

// LiftCost implements [learning.Plant].
func (f *Fleet) LiftCost(states int) gate.Cost { return neighbourCost(f.robots, states) }

// StepCost is that of so many steps, apart from their history.
func (f *Fleet) StepCost(steps int, learn bool) gate.Cost {
	cost := f.LiftCost(steps).Plus(f.Learner.PredictCost(steps))
	// The drives are copied for undoing, and again into the journal.
	drives := float64(f.Bodies.Bytes())
	cost = cost.Plus(gate.Cost{Seconds: 1e-9 * drives * float64(steps), Bytes: 2 * drives})
	if learn {
		return cost.Plus(f.Learner.LearnCost(steps, steps))
	}
	return cost
}

// claimHistory claims the room for so many more steps in the history, and so in the journal.
func (f *Fleet) claimHistory(ctx context.Context, steps int) error {
	return gate.Claim(ctx, gate.Cost{
		Bytes:  float64(f.Trajectory.Growth(steps)),
		Remedy: "take fewer steps at a time, reset the fleet, create one with less history_bytes",
	})
}

// claimGuesses claims what the drives have grown by in this call, which after a fault of all robots is much.
func (f *Fleet) claimGuesses(ctx context.Context) error {
	growth := f.Bodies.Bytes() - f.claimed
	if growth <= 0 {
		return nil
	}
	f.claimed += growth
	return gate.Claim(ctx, gate.Cost{Bytes: 2 * float64(growth)})
}
