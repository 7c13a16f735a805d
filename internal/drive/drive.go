// Package drive learns how each robot's inputs move it, from measurements alone.
//
// A robot has two rates q: a holonomic one's velocity, or a differential one's
// speed and turn rate. Its drive is the model
//
//	Δq/Δt = Θᵀζ,  ζ = [U(k − delay), q, 1],
//
// which recursive least squares fits. Measurements are noisy, and may lack q,
// so q and its integral are among the unknowns too: see [guess].
//
// The delay, the noise and the moment of a fault are not linear unknowns. When
// a measurement surprises the model, a few rival guesses at those are fitted
// side by side, and the likeliest one is believed: see [Robot.Observe].
package drive

import (
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// MaxDelay is the longest delay, in steps, that is looked for.
const MaxDelay = 3

// Inputs are a robot's input in one step, and those before it from the newest.
type Inputs [MaxDelay + 2]plane.Vec

// Send makes u the newest input.
func (in *Inputs) Send(u plane.Vec) {
	copy(in[1:], in[:])
	in[0] = u
}

// Chassis is all that the controller is told of its robots.
type Chassis struct {
	Differential bool
	Lower        plane.Vec // bounds on the input
	Upper        plane.Vec

	dt     float64
	scales sim.Scales
	// The usual size of each rate, of its change in a second, and of the input.
	speed [2]float64
	accel [2]float64
	input [2]float64
}

// Holonomic returns the chassis of robots whose inputs are meant to be their accelerations.
func Holonomic(w sim.World) Chassis {
	s := w.Scales()
	a := s.Speed / s.Time
	return Chassis{
		Lower:  plane.Vec{X: w.MinInput, Y: w.MinInput},
		Upper:  plane.Vec{X: w.MaxInput, Y: w.MaxInput},
		dt:     w.Dt,
		scales: s,
		speed:  [2]float64{s.Speed, s.Speed},
		accel:  [2]float64{a, a},
		input:  [2]float64{a, a},
	}
}

// Differential returns the chassis of robots whose inputs are a speed and a turn rate, up to those sizes.
func Differential(w sim.World, most plane.Vec) Chassis {
	s := w.Scales()
	speed := [2]float64{min(most.X, s.Speed), min(most.Y, 5/s.Time)}
	return Chassis{
		Differential: true,
		Lower:        most.Scale(-1),
		Upper:        most,
		dt:           w.Dt,
		scales:       s,
		speed:        speed,
		accel:        [2]float64{speed[0] / s.Time, speed[1] / s.Time},
		input:        speed,
	}
}

// Theta is a drive: for each rate, the coefficients of its change on ζ.
type Theta [2][terms]float64

// The entries of ζ.
const (
	inputTerm    = 0 // and the next
	rateTerm     = 2 // and the next
	constantTerm = 4
	terms        = 5
)

// ideal is the drive that does as it is told, at once.
func (c *Chassis) ideal() (theta Theta) {
	for i := range theta {
		theta[i][inputTerm+i] = 1
		if c.Differential {
			theta[i][inputTerm+i] = 1 / c.dt
			theta[i][rateTerm+i] = -1 / c.dt
		}
	}
	return theta
}

// lead is the share of a step's change in q that acts during that step. Wheels take their speed at its start.
func (c *Chassis) lead() float64 {
	if c.Differential {
		return 1
	}
	return 0.5
}

// at returns the change of the rates in a second, as a function of the input.
func (t *Theta) at(rates plane.Vec) plane.Affine {
	column := func(term int) plane.Vec { return plane.Vec{X: t[0][term], Y: t[1][term]} }
	drift := plane.Affine{Offset: column(constantTerm), X: column(rateTerm), Y: column(rateTerm + 1)}
	return plane.Affine{Offset: drift.At(rates), X: column(inputTerm), Y: column(inputTerm + 1)}
}

// Motion is where a robot is and how it moves.
type Motion struct {
	Position plane.Vec
	Velocity plane.Vec
	Heading  float64 // of a differential robot, as is the turn rate
	TurnRate float64
}

func (c *Chassis) rates(m Motion) plane.Vec {
	if c.Differential {
		return plane.Vec{X: m.Velocity.Dot(plane.Polar(1, m.Heading)), Y: m.TurnRate}
	}
	return m.Velocity
}

func (c *Chassis) setRates(m *Motion, rates plane.Vec) {
	m.Velocity = rates
	if c.Differential {
		m.Velocity = plane.Polar(rates.X, m.Heading)
		m.TurnRate = rates.Y
	}
}

// advance returns the motion after a step under a drive.
func (c *Chassis) advance(m Motion, theta *Theta, u plane.Vec) Motion {
	rates := c.rates(m)
	change := theta.at(rates).At(u)
	if !c.Differential { // as the simulator rounds it
		state := [4]float64{m.Position.X, m.Position.Y, rates.X, rates.Y}
		sim.World{Dt: c.dt}.Step(state[:], state[:], []float64{change.X, change.Y})
		return Motion{Position: plane.At(state[:], 0), Velocity: plane.At(state[:], 1)}
	}
	rates = rates.Add(change.Scale(c.dt))
	turn := rates.Y * c.dt
	m.Position = m.Position.Add(plane.Polar(rates.X*c.dt, m.Heading+turn/2))
	m.Heading += turn
	c.setRates(&m, rates)
	return m
}

func square(x float64) float64 { return x * x }
