package control

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// Safe is the collision-free LP of a fleet. It is a workspace, not safe for
// concurrent use.
//
// A robot that applies u_b = −v/(τ+Δt/2) slides along the segment from its
// position r to its stopping point q = r + τv, and q stays put. Safe keeps
// those segments clear of the walls: each wall gives a half-plane that holds
// the segment, and the next q must lie there. The next r then does too, being a
// mix of r, q and the next q. Two robots that both apply u_b are always equally
// far along, so the same holds for the difference of their segments, and each
// gets half of its slack. Since u_b meets every row, the LP is always feasible,
// and it splits into one two-variable LP a robot.
//
// The guarantee needs a start whose segments are apart, which at rest means no
// overlap. From any other, the robots concerned brake, and then work
// themselves free without making an overlap worse: see [Braked].
type Safe struct {
	world  sim.World
	tau    float64
	rate   float64 // at which the step bound closes the difference from the wanted velocity
	margin float64 // kept beyond touching, where there is room for it
	shift  float64 // q moves by shift·(u − u_b)

	floor *floor.Floor
	time  float64 // since the robots were placed

	beliefs []drive.Belief // nil for ideal robots
	ideal   drive.Belief
	kept    float64 // the margin that is kept where errors of the model may eat into it
	leeway  float64 // how far from its target a robot may park, to keep more of a margin that the target lies in

	grid    grid.Grid
	middles []float64
	extents []float64 // from the middle of each segment to the furthest that its disc can be after this step
	robots  []robotLP
	workers [parallel.MaxWorkers]worker
}

// worker is one goroutine's part of the workspace.
type worker struct {
	*Safe
	through through
	outline outline
	hits    []grid.Hit
	walls   []int32
}

// robotLP is one robot's share of the constraints.
type robotLP struct {
	belief   *drive.Belief
	radius   float64
	position plane.Vec
	stop     plane.Vec
	velocity plane.Vec
	brake    plane.Vec // u_b
	bounds   box
	within   box     // the bounds and the step bound, as last solved
	reach    float64 // how far q can move in this step
	rows     []row
	firm     int // how many of those are not the step bound, once solved
	pushes   []push
	overlaps bool // its segment overlaps another, or the wall
	unsafe   bool // it must brake
	closing  bool // it is found to be unsafe, which the others do not know yet
}

// push is a row, and by how much more the robot should keep from its limit if it can.
type push struct {
	row
	more float64
}

// NewSafe returns the safe LP of a fleet of that many robots.
func NewSafe(world sim.World, robots int) (*Safe, error) {
	if !(world.MinInput < 0 && world.MaxInput > 0) {
		return nil, errors.New("braking needs a negative lower and a positive upper input bound")
	}
	scales := world.Scales()
	s := &Safe{
		world:   world,
		rate:    min(4.5/scales.Time, 1/world.Dt),
		ideal:   drive.IdealBelief(world),
		middles: make([]float64, 2*robots),
		extents: make([]float64, robots),
		robots:  make([]robotLP, robots),
	}
	for k := range s.workers {
		s.workers[k].Safe = s
	}
	s.Furnish(floor.Bare(world.ArenaRadius), slices.Repeat([]float64{world.RobotRadius}, robots), scales.Time, 0.1)
	return s, nil
}

// Furnish replaces the world's arena, its one radius and its braking time τ, and says how near
// their targets robots must come. It is for the service's own use.
func (s *Safe) Furnish(f *floor.Floor, radii []float64, tau, settle float64) {
	s.floor = f
	s.leeway = 0.6 * settle
	s.margin = min(s.world.Scales().Length/1000, 0.002, settle/20)
	s.tau = tau
	s.shift = s.world.Dt * (tau + s.world.Dt/2)
	for i, radius := range radii {
		s.robots[i].radius = radius
	}
}

// each does the work for every robot, on all cores.
func (s *Safe) each(work func(w *worker, robot int)) {
	parallel.Robots(len(s.robots), func(number, from, to int) {
		for i := from; i < to; i++ {
			work(&s.workers[number], i)
		}
	})
}

// Solve stores in dst the safe input that maximizes cᵀU.
//
// An LP's optimum is a corner, so on its own it would chatter on the target.
// The step bound |U_l| ≤ step_l cures that; it is widened to take in u_b where
// the rows leave no other choice. A nil step means no such bound.
func (s *Safe) Solve(dst, state, c, step []float64) Status {
	return s.solve(context.Background(), dst, state, c, step)
}

func (s *Safe) solve(ctx context.Context, dst, state, c, step []float64) Status {
	if !s.constrain(ctx, state) {
		return Failed
	}
	s.each(func(w *worker, i int) {
		r := &s.robots[i]
		r.firm = len(r.rows)
		u, ok := w.solveOne(r, c, step, i)
		r.unsafe = !ok
		u.Put(dst, i)
	})
	for i := range s.robots {
		if s.robots[i].unsafe || s.robots[i].overlaps {
			return Braked
		}
	}
	return Optimal
}

// solveOne returns the input of robot i, and whether it is a safe one.
func (s *worker) solveOne(r *robotLP, c, step []float64, i int) (plane.Vec, bool) {
	if !r.belief.Ideal || !r.unsafe && len(r.pushes) > 0 {
		if step != nil {
			step = step[2*i:]
		}
		return s.solveThrough(r, plane.At(c, i), step)
	}
	if u, ok := r.solve(c, step, i); ok {
		return u, true
	}
	return s.hardBrake(r), false
}

// solve returns the optimum of robot i, and whether it has a safe one.
func (r *robotLP) solve(c, step []float64, i int) (plane.Vec, bool) {
	if r.unsafe {
		return plane.Vec{}, false
	}
	r.within = r.bounds
	if step != nil {
		size := plane.At(step, i)
		r.within = box{r.bounds.clamp(size.Scale(-1)), r.bounds.clamp(size)}
		if u, ok := maximize(plane.At(c, i), r.within, r.rows); ok {
			return u, true
		}
		r.within.lower = plane.Vec{X: min(r.within.lower.X, r.brake.X), Y: min(r.within.lower.Y, r.brake.Y)}
		r.within.upper = plane.Vec{X: max(r.within.upper.X, r.brake.X), Y: max(r.within.upper.Y, r.brake.Y)}
	}
	return maximize(plane.At(c, i), r.within, r.rows)
}

// hardBrake slows a robot along its own line, which only shortens its segment.
func (s *Safe) hardBrake(r *robotLP) plane.Vec {
	u := r.velocity.Scale(-1 / s.world.Dt)
	lower, upper := s.world.MinInput, s.world.MaxInput
	excess := max(1, u.X/lower, u.X/upper, u.Y/lower, u.Y/upper)
	return box{plane.Vec{X: lower, Y: lower}, plane.Vec{X: upper, Y: upper}}.clamp(u.Scale(1 / excess))
}

// StepBound stores in dst the step bound that suits the gradient c of a
// utility shaped like [sim.Arrive], whose largest weight has the given size.
// There c ≈ weight·Δt·(w − v), and the bound closes that difference in a
// fraction of τ.
func (s *Safe) StepBound(dst, c []float64, weight float64) {
	for l, slope := range c {
		dst[l] = 0
		if weight > 0 {
			dst[l] = s.rate * (math.Abs(slope) / weight) / s.world.Dt
		}
	}
}
