package drive

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// Belief is what the linear program needs to know of a robot.
type Belief struct {
	Ideal bool // its acceleration is its input, so only the target below matters
	// Motion is forecast for the step in which the next input takes effect, and Origin is where the robot is now.
	Motion
	Origin plane.Vec
	Target plane.Vec
	Drift  plane.Vec // the target's velocity
	// Body gives the acceleration of the robot's disc, which the safety rows bound.
	Body plane.Affine
	// Steering gives that of the point that is steered, which has the velocity Steered. For a differential robot
	// that point is ahead of the axle, where turning moves it sideways. Frame is the direction of the robot's own axes.
	Steering plane.Affine
	Steered  plane.Vec
	Frame    plane.Vec
	Lower    plane.Vec // bounds on the input
	Upper    plane.Vec
	// Braking is the deceleration that the robot can make in any direction, and Coast the time in which its drag stops it.
	Braking float64
	Coast   float64
	Lost    bool      // it can do next to nothing, so the others must do all the avoiding
	Probe   plane.Vec // to add to its input while the drive is in doubt
}

// IdealBelief is that of any ideal robot, wherever it is.
func IdealBelief(w sim.World) Belief {
	c := Holonomic(w)
	return new(Robot).Believe(&c, &Inputs{}, plane.Vec{}, 0)
}

// Stop returns where the robot comes to rest: τ times its velocity ahead, or further if its drive is too weak for that.
func (b *Belief) Stop(tau float64) plane.Vec {
	hardest := 0.55 * b.Velocity.Norm() / max(b.Braking, 1e-300) // a tenth more than an even stop takes
	return b.Position.Add(b.Velocity.Scale(max(tau, min(hardest, b.Coast))))
}

// Escorts reports whether two robots follow moving targets, and both can stop within τ times their velocity.
func (b *Belief) Escorts(other *Belief, tau float64) bool {
	able := func(b *Belief) bool {
		return b.Drift != plane.Vec{} && !b.Lost && (b.Ideal || 0.55*b.Velocity.Norm() <= tau*b.Braking)
	}
	return able(b) && able(other)
}

// lostShare is the share of the usual acceleration below which a drive counts as lost.
const lostShare = 0.08

// Believe returns what to expect of the robot, given the inputs that are on their way to it.
// number tells robots apart, so that they do not all probe alike.
func (r *Robot) Believe(c *Chassis, sent *Inputs, target plane.Vec, number int) Belief {
	theta, delay := r.Drive(c)
	b := Belief{
		Ideal:  r.Ideal(c),
		Motion: r.Motion,
		Origin: r.Position,
		Target: target,
		Frame:  plane.Vec{X: 1},
		Lower:  c.Lower,
		Upper:  c.Upper,
	}
	for k := delay - 1; k >= 0; k-- {
		b.Motion = c.advance(b.Motion, &theta, sent[k])
	}
	b.Body = theta.at(c.rates(b.Motion))
	b.Steering = b.Body
	b.Steered = b.Velocity
	if b.Ideal {
		return b
	}
	b.Braking, b.Coast = c.strength(&theta)
	b.Lost = r.Lost(c)
	if c.Differential {
		c.steerAhead(&b)
	}
	if b.Lost || r.Learning(c) {
		b.Probe = c.probe(r.Samples, number)
	}
	return b
}

// Lost reports whether the robot's drive can no longer stop it.
func (r *Robot) Lost(c *Chassis) bool {
	theta, _ := r.Drive(c)
	braking, _ := c.strength(&theta)
	if c.Differential && math.Abs(theta[0][inputTerm]) > -2*lostShare*theta[0][rateTerm] && theta[0][rateTerm] < 0 {
		return false // wheels that are slow, but reach their command in the end
	}
	return !r.Ideal(c) && braking < lostShare*c.accel[0]
}

// strength returns the deceleration that a drive can make in any direction, and the time in which its drag stops it.
func (c *Chassis) strength(t *Theta) (braking, coast float64) {
	still := t.at(plane.Vec{})
	drag := -(t[0][rateTerm] + t[1][rateTerm+1]) / 2
	if c.Differential {
		drag = -t[0][rateTerm]
	}
	coast = 1 / max(drag, 1/(6*c.scales.Time))
	if c.Differential {
		return math.Abs(still.X.X)*c.Upper.X - math.Abs(still.Offset.X), coast
	}
	// The accelerations within reach are a parallelogram. This is the distance from 0 to its nearest side.
	braking = math.Inf(1)
	for _, side := range [...]plane.Vec{still.X, still.Y} {
		normal, _ := side.Left().Unit()
		for _, n := range [...]plane.Vec{normal, normal.Scale(-1)} {
			pull := still.Pull(n)
			most := max(pull.X*c.Lower.X, pull.X*c.Upper.X) + max(pull.Y*c.Lower.Y, pull.Y*c.Upper.Y)
			braking = min(braking, n.Dot(still.Offset)+most)
		}
	}
	return braking, coast
}

// steerAhead turns b.Body from the change of a differential robot's rates into accelerations.
func (c *Chassis) steerAhead(b *Belief) {
	change := b.Body
	rates := c.rates(b.Motion)
	speed, turnRate := rates.X, rates.Y
	// Near the target the point comes closer, or the last of a sideways miss would take ever longer to turn away.
	s := c.scales
	lead := max(s.Length/7, 2*s.Speed*c.dt) * min(max(b.Target.Sub(b.Position).Norm()/(0.3*s.Length), 0.15), 1)
	b.Frame = plane.Polar(1, b.Heading+turnRate*c.dt/2)
	// sideways returns the acceleration of a point so far ahead. The axle's is the speed times the next turn rate.
	sideways := func(ahead float64) plane.Affine {
		f := change
		arm := ahead + speed*c.dt
		f.Offset.Y = speed*turnRate + arm*f.Offset.Y
		f.X.Y *= arm
		f.Y.Y *= arm
		return f.Turn(b.Frame)
	}
	b.Body = sideways(0)
	b.Steering = sideways(lead - min(speed, 0)*c.dt)
	b.Steered = b.Velocity.Add(b.Frame.Left().Scale(lead * turnRate))
}

// Learning reports whether the drive has changed lately, and is still in doubt.
func (r *Robot) Learning(c *Chassis) bool {
	if len(r.guesses) == 0 {
		return false
	}
	best := &r.guesses[0]
	if best.epoch == 0 || r.Samples-best.epoch >= 3*tried {
		return false
	}
	for i := range r.guesses {
		if g := &r.guesses[i]; g.delay != best.delay && g.score > hopeless/3 {
			return true
		}
	}
	for i := range 2 {
		at := thetaAt(i, inputTerm+i)
		if best.p[at][at] > square(0.1*max(c.accel[i]/c.input[i], math.Abs(best.x[at]))) {
			return true
		}
	}
	return false
}

// probe returns a small input that turns by a large angle every other step, and so adds up to nothing.
func (c *Chassis) probe(sample, number int) plane.Vec {
	const golden = 2.399963229728653
	way := plane.Polar(0.25, golden*float64((sample/2+3*number)%1000))
	if c.Differential {
		way = way.Scale(0.4)
	}
	return plane.Vec{X: way.X * c.input[0], Y: way.Y * c.input[1]}
}

// Forecast returns the function that gives the robot's motion after each further input.
func (r *Robot) Forecast(c *Chassis, sent Inputs) func(u plane.Vec) Motion {
	theta, delay := r.Drive(c)
	m := r.Motion
	return func(u plane.Vec) Motion {
		sent.Send(u)
		m = c.advance(m, &theta, sent[delay])
		return m
	}
}
