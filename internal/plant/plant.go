// Package plant simulates imperfect robots and their sensors.
//
// What is wrong with a robot is the simulator's secret. The controller gets a
// [drive.Sighting] of it after each step, and has no way to this package.
package plant

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// Faults are how one robot differs from the ideal. A holonomic robot accelerates at
//
//	Gain·R(Rotation)·U(k − Delay) + Wind − Drag·v.
//
// A differential robot's speed and turn rate follow Gain·U(k − Delay) with the time constant Lag.
type Faults struct {
	Gain     float64
	Rotation float64
	Drag     float64
	Wind     plane.Vec
	Delay    int
	Lag      float64
	// The standard deviations of its sensors.
	PositionNoise float64
	VelocityNoise float64
	HeadingNoise  float64
}

// None is the ideal robot.
var None = Faults{Gain: 1}

// Settings are the faults of a fleet. They are replaced when they change, and never written to.
type Settings struct {
	Common Faults   // of the robots that have none of their own
	Each   []Faults // nil while all have the common ones
}

// Of returns a robot's faults.
func (s *Settings) Of(robot int) *Faults {
	if s.Each == nil {
		return &s.Common
	}
	return &s.Each[robot]
}

// Simulator moves robots and measures them.
type Simulator struct {
	Settings
	dt           float64
	differential bool
	random       rand.PCG
	turnRates    []float64
}

// New returns the simulator of so many robots.
func New(settings Settings, dt float64, differential bool, robots int, random rand.PCG) Simulator {
	s := Simulator{Settings: settings, dt: dt, differential: differential, random: random}
	if differential {
		s.turnRates = make([]float64, robots)
	}
	return s
}

// Clone returns a copy that may be stepped without changing this one.
func (s Simulator) Clone() Simulator {
	s.turnRates = slices.Clone(s.turnRates)
	return s
}

// Halt stops all turning.
func (s *Simulator) Halt() { clear(s.turnRates) }

// Acceleration is that of a holonomic robot at a velocity, once an input has reached it.
func (s *Simulator) Acceleration(robot int, u, velocity plane.Vec) plane.Vec {
	f := s.Of(robot)
	if f.Gain == 1 && f.Rotation == 0 && f.Drag == 0 && f.Wind == (plane.Vec{}) {
		return u // to the bit, the sign of a zero included
	}
	return u.Turn(plane.Polar(f.Gain, f.Rotation)).Add(f.Wind).Sub(velocity.Scale(f.Drag))
}

// Step moves a state X and the headings on, in place.
func (s *Simulator) Step(state, headings []float64, sent []drive.Inputs) {
	n := len(sent)
	for i := range sent {
		f := s.Of(i)
		u := sent[i][f.Delay]
		position, velocity := plane.At(state, i), plane.At(state, n+i)
		if !s.differential {
			a := s.Acceleration(i, u, velocity)
			one := [4]float64{position.X, position.Y, velocity.X, velocity.Y}
			sim.World{Dt: s.dt}.Step(one[:], one[:], []float64{a.X, a.Y})
			plane.At(one[:], 0).Put(state, i)
			plane.At(one[:], 1).Put(state, n+i)
			continue
		}
		share := 1.0
		if f.Lag > 0 {
			share = -math.Expm1(-s.dt / f.Lag)
		}
		speed := velocity.Dot(plane.Polar(1, headings[i]))
		speed += share * (f.Gain*u.X - speed)
		s.turnRates[i] += share * (f.Gain*u.Y - s.turnRates[i])
		// The wheels hold that speed for the step, so the axle follows an arc. This is its chord.
		half := s.turnRates[i] * s.dt / 2
		chord := speed * s.dt
		if half != 0 {
			chord *= math.Sin(half) / half
		}
		position.Add(plane.Polar(chord, headings[i]+half)).Put(state, i)
		headings[i] = plane.Wrap(headings[i] + 2*half)
		plane.Polar(speed, headings[i]).Put(state, n+i)
	}
}

// Measure stores in dst what the sensors make of the robots.
func (s *Simulator) Measure(dst []drive.Sighting, state, headings []float64) {
	rng := rand.New(&s.random)
	blur := func(v plane.Vec, size float64) plane.Vec {
		if size == 0 {
			return v
		}
		return v.Add(plane.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64()}.Scale(size))
	}
	for i := range dst {
		f := s.Of(i)
		seen := drive.Sighting{HasVelocity: true}
		seen.Position = blur(plane.At(state, i), f.PositionNoise)
		seen.Velocity = blur(plane.At(state, len(dst)+i), f.VelocityNoise)
		if s.differential {
			seen.Heading = blur(plane.Vec{X: headings[i]}, f.HeadingNoise).X
		}
		dst[i] = seen
	}
}

// Code lays out the simulator, apart from its settings.
func (s *Simulator) Code(c *codec.Coder) {
	c.Through("sensors' random state", s.random.AppendBinary, s.random.UnmarshalBinary)
	c.Floats(s.turnRates, math.MaxFloat64)
}
