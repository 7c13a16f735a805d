package session

import (
	"fmt"
	"math"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/sim"
)

// fleet is the workspace that lifts a fleet's states to the model's points.
// Nothing in it outlasts a call, so a failed call leaves nothing to undo here.
type fleet struct {
	world   sim.World
	robots  int
	group   int  // robots in one unit of the model
	centred bool // points are measured from the goal
	wanted  bool // points hold the wanted velocities
	weights []float64
	utility *sim.Utility
	gauge   sim.Gauge
	safe    *control.Safe // nil for the bare LP

	targets         []float64
	goal, now, next frame
	points          []float64

	input, gradient, stepBound, lower, upper []float64
}

// frame is a lifted state.
type frame struct{ state, components, wanted []float64 }

func newFrame(robots int) frame {
	return frame{make([]float64, 4*robots), make([]float64, sim.Components*robots), make([]float64, 2*robots)}
}

func (s *Session) buildFleet(options Options) error {
	set := &s.settings
	robots, err := s.chooseRobots(set.Scenario, set.Robots)
	if err != nil {
		return err
	}
	n, world := len(robots), worldOf(*set)
	f := &fleet{
		world: world, robots: n, group: 1, wanted: *set.Model.WantedVelocity, centred: *set.Model.Kind != api.ModelKindLinear,
		utility: sim.NewUtility(sim.UtilityKind(*set.Utility.Kind), world, n), gauge: sim.Gauge{World: world},
		goal: newFrame(n), now: newFrame(n), next: newFrame(n),
		input: make([]float64, 2*n), gradient: make([]float64, 2*n), stepBound: make([]float64, 2*n),
		lower: slices.Repeat([]float64{world.MinInput}, 2*n), upper: slices.Repeat([]float64{world.MaxInput}, 2*n),
	}
	if *set.Model.Scope == api.ScopeCentralized {
		f.group = n
	}
	if f.weights, err = spreadWeights("utility.weights", set.Utility.Weights, n); err != nil {
		return err
	}
	if *set.Control.Safety {
		if f.safe, err = control.NewSafe(world, n); err != nil {
			return err
		}
	}
	if err := s.buildModel(f.blueprint(*set.Model.Scope), options); err != nil {
		return err
	}
	width, _ := s.model.Widths()
	f.points = make([]float64, width)
	s.fleet, s.trajectory = f, newTable(stepFields+8*n, *set.HistoryBytes)
	s.place(or(set.Scenario, ""), robots)
	return nil
}

func (f *fleet) blueprint(scope api.Scope) blueprint {
	// A centralized model numbers its robots from 0, as ?robot= does.
	each := func(names ...string) (all []string) {
		if scope != api.ScopeCentralized {
			return names
		}
		for i := range f.robots {
			for _, name := range names {
				all = append(all, fmt.Sprintf("%s_%d", name, i))
			}
		}
		return all
	}
	b := blueprint{
		outputs: each("phi1", "phi2", "phi3", "phi4", "phi5", "phi6"), constant: f.centred,
		scope: estimation.Scope(scope), units: f.robots / f.group,
		remedy: `use model.scope "shared", whose size does not depend on the fleet, or a smaller model.kind`,
	}
	b.variables = estimation.Variables{
		States: append(each("x", "y"), each("vx", "vy")...), Observables: slices.Clone(b.outputs), Inputs: each("ax", "ay"),
	}
	if f.wanted {
		b.variables.Observables = append(b.variables.Observables, each("wx", "wy")...)
	}
	return b
}

// aim sets the targets that states are lifted against.
func (f *fleet) aim(targets []float64) {
	if slices.Equal(f.targets, targets) {
		return
	}
	f.targets = append(f.targets[:0], targets...)
	if f.centred { // X₀ is every robot at rest on its target, where no velocity is wanted
		copy(f.goal.state, targets)
		f.utility.Eval(f.goal.components, f.goal.state, targets)
	}
}

func (f *fleet) lift(dst *frame, state []float64) {
	copy(dst.state, state)
	f.utility.Eval(dst.components, state, f.targets)
	if f.wanted {
		f.utility.Wanted(dst.wanted, state, f.targets)
	}
}

// advance lifts the state that follows f.now under input into f.next.
func (f *fleet) advance(input []float64) {
	f.world.Step(f.next.state, f.now.state, input)
	f.lift(&f.next, f.next.state)
}

// point stores in dst the row of points of a lifted state and an input.
func (f *fleet) point(dst []float64, at *frame, input []float64) {
	dst = dst[:0]
	n := f.robots
	for from, to := 0, f.group; from < n; from, to = to, to+f.group {
		dst = appendOffsets(dst, at.state, f.goal.state, 2*from, 2*to)
		dst = appendOffsets(dst, at.state, f.goal.state, 2*(n+from), 2*(n+to))
		dst = appendOffsets(dst, at.components, f.goal.components, sim.Components*from, sim.Components*to)
		if f.wanted {
			dst = appendOffsets(dst, at.wanted, f.goal.wanted, 2*from, 2*to)
		}
		dst = appendOffsets(dst, input, f.goal.wanted, 2*from, 2*to) // which is all zero
	}
}

func appendOffsets(dst, x, origin []float64, from, to int) []float64 {
	for i := from; i < to; i++ {
		offset := x[i] - origin[i]
		// Products of smaller values can be subnormal, which some processors handle a hundred times slower.
		if math.Abs(offset) < 1e-30 {
			offset = 0
		}
		dst = append(dst, offset)
	}
	return dst
}
