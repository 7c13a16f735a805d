package fleet

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// pilot is the controller. It knows the robots by measurements alone: no type
// that it holds or is passed leads to the simulator, or to its settings.
type pilot struct {
	lifter
	told    briefing
	learner *learning.Learner
	safe    *control.Safe // nil for the bare LP
	home    *scene
	trials  *scene // where experiments are made; see [pilot.ground]

	now     frame // as believed
	next    frame
	at      *frame // where c is taken: now, or else ahead
	ahead   frame
	beliefs []drive.Belief
	ideal   bool      // all robots are
	drifts  []float64 // the targets' velocities, if they move

	points    []float64
	posed     bool      // they are those of now, but for the input
	input     []float64 // U
	effect    []float64 // the model's input: the acceleration that U gives
	gradient  []float64 // c, by that acceleration
	pull      []float64 // c, by U
	stepBound []float64
	lower     []float64
	upper     []float64
}

// briefing is all that the pilot is told.
type briefing struct {
	world    sim.World
	chassis  drive.Chassis
	adaptive bool
	margin   float64
	settle   float64
}

// equip allocates the workspace.
func (p *pilot) equip(learner *learning.Learner, safety bool) (err error) {
	n := p.robots
	p.learner = learner
	p.goal, p.now, p.next, p.ahead = p.newFrame(), p.newFrame(), p.newFrame(), p.newFrame()
	p.beliefs = make([]drive.Belief, n)
	width, _ := learner.Model.Widths()
	p.points = make([]float64, width)
	for _, pairs := range []*[]float64{&p.input, &p.effect, &p.gradient, &p.pull, &p.stepBound, &p.lower, &p.upper} {
		*pairs = make([]float64, 2*n)
	}
	for i := range n {
		p.told.chassis.Lower.Put(p.lower, i)
		p.told.chassis.Upper.Put(p.upper, i)
	}
	if !safety {
		return nil
	}
	if p.safe, err = control.NewSafe(p.told.world, n); err == nil {
		p.safe.Furnish(p.home.Floor, p.home.Radii, p.home.Braking, p.told.settle)
	}
	return err
}

// observe takes in the measurements after a step.
func (p *pilot) observe(drives []drive.Robot, sent []drive.Inputs, seen []drive.Sighting, learn bool) {
	parallel.Robots(len(drives), func(_, from, to int) {
		for i := from; i < to; i++ {
			if learn && p.told.adaptive {
				drives[i].Observe(&p.told.chassis, seen[i], &sent[i])
			} else {
				drives[i].Follow(&p.told.chassis, seen[i], &sent[i])
			}
		}
	})
}

func (p *pilot) liftBelieved(dst *frame, drives []drive.Robot, courses *Courses) {
	for i := range drives {
		drives[i].Position.Put(dst.state, i)
		drives[i].Velocity.Put(dst.state, p.robots+i)
	}
	p.lift(dst, dst.state, courses.earlier, courses.wanted)
}

// effects stores in p.effect the accelerations that led from one state to the next: for an ideal robot, its input.
// It reports whether they are such as a drive can give, and not the mark of a glitch or a push.
func (p *pilot) effects(drives []drive.Robot, state, next, input []float64) (plausible bool) {
	w := p.told.world
	plausible = true
	copy(p.effect, input)
	for i := range drives {
		if drives[i].Ideal(&p.told.chassis) {
			continue
		}
		a := plane.At(next, p.robots+i).Sub(plane.At(state, p.robots+i)).Scale(1 / w.Dt)
		a.Put(p.effect, i)
		plausible = plausible && !drives[i].Ignored && a.Norm() <= 4*(w.MaxInput-w.MinInput)
	}
	return plausible
}

// pose stores in p.points the step from p.now, which has just been made. It reports whether that is fit to learn from.
func (p *pilot) pose(drives []drive.Robot) bool {
	for i := range drives {
		drives[i].Velocity.Put(p.next.state, p.robots+i)
	}
	plausible := p.effects(drives, p.now.state, p.next.state, p.input)
	if p.posed {
		p.pointInputs(p.points, p.effect)
	} else {
		p.point(p.points, &p.now, p.effect)
	}
	p.posed = false
	return plausible
}

// learn teaches the model that those points led to the components of p.next, or only finds its error on that.
func (p *pilot) learn(ctx context.Context, learn bool) error {
	if !learn {
		return p.learner.Compare(ctx, p.points, p.next.components)
	}
	_, err := p.learner.Learn(ctx, p.points, p.next.components)
	return err
}

// believe finds what to expect of each drive, unless all are ideal and nothing else calls for it.
func (p *pilot) believe(drives []drive.Robot, sent []drive.Inputs) {
	c := &p.told.chassis
	p.ideal = true
	for i := range drives {
		p.ideal = p.ideal && drives[i].Ideal(c)
	}
	if p.plain() {
		return
	}
	parallel.Robots(len(drives), func(_, from, to int) {
		for i := from; i < to; i++ {
			p.beliefs[i] = drives[i].Believe(c, &sent[i], plane.At(p.targets, i), i)
			p.beliefs[i].Drift = driftOf(p.drifts, i)
			if p.beliefs[i].Lost {
				p.beliefs[i].Target = p.beliefs[i].Stop(p.home.Braking)
			}
		}
	})
}

// plain reports whether the beliefs are not needed.
func (p *pilot) plain() bool { return p.ideal && p.told.margin == 0 }

// foresee lifts the state at which the next input will act, and tells the LP what each drive will make of it.
func (p *pilot) foresee(courses *Courses) {
	p.at = &p.now
	var beliefs []drive.Belief
	if !p.plain() {
		beliefs = p.beliefs
	}
	if !p.ideal {
		for i := range beliefs {
			beliefs[i].Position.Put(p.ahead.state, i)
			beliefs[i].Steered.Put(p.ahead.state, p.robots+i)
		}
		p.lift(&p.ahead, p.ahead.state, courses.earlier, courses.wanted)
		p.at = &p.ahead
	}
	if p.safe != nil {
		p.safe.Through(beliefs, p.told.margin, p.time)
	}
}

// slope finds the c of the learned model, and the step bound that suits it.
func (p *pilot) slope(weights []float64) error {
	p.point(p.points, p.at, p.input)
	p.posed = p.at == &p.now
	p.learner.Model.Gradient(p.gradient, p.points, weights)
	if !check.Finite(p.gradient) {
		return learning.ErrDiverged
	}
	copy(p.pull, p.gradient)
	parallel.Robots(p.robots, func(_, from, to int) {
		for i := from; i < to; i++ {
			if p.at != &p.now {
				p.beliefs[i].Steering.Pull(plane.At(p.gradient, i)).Put(p.pull, i)
			}
			if p.safe != nil {
				size := floats.Norm(weights[sim.Components*i:][:sim.Components], math.Inf(1))
				p.safe.StepBound(p.stepBound[2*i:], p.gradient[2*i:2*i+2], size)
			}
		}
	})
	return nil
}

// solve stores in p.input the solution of the linear program, whose forming began at start.
func (p *pilot) solve(ctx context.Context, extra control.Rows, start time.Time) (status control.Status, err error) {
	if p.safe == nil {
		status = extra.Box(ctx, p.input, p.pull, p.lower, p.upper)
	} else {
		status = p.safe.SolveUnder(ctx, extra, p.input, p.at.state, p.gradient, p.stepBound)
	}
	return status, p.learner.Solved(ctx, status, start)
}

// expect stores in p.effect the accelerations that the drives should give for an input.
func (p *pilot) expect(input []float64) []float64 {
	copy(p.effect, input)
	for i := 0; i < p.robots && p.at != &p.now; i++ {
		p.beliefs[i].Steering.At(plane.At(input, i)).Put(p.effect, i)
	}
	return p.effect
}

// search stores in p.input the baseline's choice.
func (p *pilot) search(ctx context.Context, weights, wanted []float64) control.Status {
	utility := func(input []float64) float64 {
		p.told.world.Step(p.next.state, p.at.state, p.expect(input))
		p.score(p.next.components, p.next.state, wanted)
		return floats.Dot(weights, p.next.components)
	}
	if p.safe == nil {
		control.Nonlinear(ctx, p.input, p.lower, p.upper, utility)
		return control.Optimal
	}
	return p.safe.Nonlinear(ctx, p.input, p.at.state, utility)
}
