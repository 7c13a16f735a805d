package drive

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/plane"
)

// Robot is what is known of one robot. The zero value has the ideal drive.
type Robot struct {
	Motion            // as believed after the last measurement
	Samples   int     // steps learned from
	Error     float64 // a running RMS of the acceleration that was not foreseen
	Changes   int     // of the drive, since it was first learned
	ChangedAt int     // the sample that showed the last one
	Ignored   bool    // the last measurement was taken for a glitch

	// guesses has the likeliest first. It is empty while every measurement
	// has been just what the ideal drive gives, which leaves nothing to fit.
	guesses  []guess
	known    baseline
	odometer float64 // the way that a differential robot has gone forwards
	seenAt   plane.Vec
	astray   bool // its last position was out of reach, and not believed
}

// Clone returns a copy that shares no memory.
func (r Robot) Clone() Robot {
	r.guesses = slices.Clone(r.guesses)
	return r
}

// Bytes is the memory that the robot's guesses take.
func (r *Robot) Bytes() int { return cap(r.guesses) * 8 * (unknowns + 2) * unknowns }

// Ideal reports whether the robot has only ever done just as it was told.
func (r *Robot) Ideal(c *Chassis) bool { return len(r.guesses) == 0 && !c.Differential }

// Drive returns the likeliest drive and its delay.
func (r *Robot) Drive(c *Chassis) (theta Theta, delay int) {
	if len(r.guesses) == 0 {
		return c.ideal(), 0
	}
	return r.guesses[0].theta(), r.guesses[0].delay
}

// Sighting is a measurement of one robot. A turn rate is never part of it.
type Sighting struct {
	Motion
	HasVelocity bool
}

// Restart takes up the robot where it is seen, and keeps its drive. Unless the velocity is measured, it is taken to be near 0.
func (r *Robot) Restart(c *Chassis, seen Sighting) {
	r.Motion = Motion{Position: seen.Position, Heading: seen.Heading}
	if seen.HasVelocity {
		r.Velocity = seen.Velocity
		c.setRates(&r.Motion, c.rates(r.Motion))
	}
	r.seenAt = seen.Position
	r.odometer = 0
	r.astray = false
	r.Ignored = false
	r.anchorAll(c, seen.HasVelocity)
}

// anchorAll gives every guess the believed motion.
func (r *Robot) anchorAll(c *Chassis, hasVelocity bool) {
	rates := c.rates(r.Motion)
	z := c.readingOf(Sighting{r.Motion, hasVelocity}, r.odometer)
	for i := range r.guesses {
		g := &r.guesses[i]
		rates.Put(g.x[rateAt:], 0)
		g.anchor(c, &z, 0.1)
	}
}

func (c *Chassis) readingOf(seen Sighting, odometer float64) reading {
	rates := c.rates(seen.Motion)
	if c.Differential {
		return reading{[channels]float64{odometer, seen.Heading, rates.X}, [channels]bool{true, true, seen.HasVelocity}}
	}
	values := [channels]float64{seen.Position.X, seen.Position.Y, rates.X, rates.Y}
	return reading{values, [channels]bool{true, true, seen.HasVelocity, seen.HasVelocity}}
}

// Follow believes a measurement as it is, and learns nothing. Rates that it lacks come from differences.
func (r *Robot) Follow(c *Chassis, seen Sighting, sent *Inputs) {
	next := Motion{Position: seen.Position, Velocity: seen.Velocity}
	mean := seen.Position.Sub(r.Position).Scale(1 / c.dt)
	theta, delay := r.Drive(c)
	if c.Differential {
		turn := plane.Wrap(seen.Heading - r.Heading)
		next.Heading = r.Heading + turn
		speed := c.rates(next).X
		if !seen.HasVelocity {
			speed = mean.Dot(plane.Polar(1, r.Heading+turn/2))
		}
		c.setRates(&next, plane.Vec{X: speed, Y: turn / c.dt})
	} else if !seen.HasVelocity {
		next.Velocity = mean.Add(theta.at(r.Velocity).At(sent[delay]).Scale(c.dt / 2))
	}
	r.Motion = next
	r.seenAt = seen.Position
	r.Ignored = false
	r.anchorAll(c, seen.HasVelocity)
}

// Observe learns from the measurement after a step.
func (r *Robot) Observe(c *Chassis, seen Sighting, sent *Inputs) {
	r.Samples++
	theta, delay := r.Drive(c)
	expected := c.advance(r.Motion, &theta, sent[delay])
	if r.Ideal(c) && c.agree(expected, seen) {
		r.Position = seen.Position
		r.Velocity = expected.Velocity
		if seen.HasVelocity {
			r.Velocity = seen.Velocity
		}
		return
	}
	if len(r.guesses) == 0 {
		r.wake(c, seen.HasVelocity)
	}
	if c.Differential {
		seen = r.roll(c, seen, expected)
	}
	z := c.readingOf(seen, r.odometer)
	r.weigh(c, &z, sent)

	best := &r.guesses[0]
	r.Position = plane.At(best.x[:], 0)
	if c.Differential {
		r.Position = seen.Position
		r.Heading = best.x[1]
	}
	c.setRates(&r.Motion, best.rates())
	r.Ignored = best.skipped || r.astray || r.Position.Sub(seen.Position).Norm() > c.reach()
	r.Error = math.Sqrt(0.9*square(r.Error) + 0.1*square(best.jolt/c.dt))
	r.noteChange(c)
}

// wake makes the first guess.
func (r *Robot) wake(c *Chassis, hasVelocity bool) {
	r.guesses = append(r.guesses, c.idealGuess())
	first := r.Samples == 1
	r.anchorAll(c, hasVelocity || !first) // after ideal steps the velocity is known
	if first && (c.Differential || !hasVelocity) {
		r.guesses = r.guesses[0].beginnings(c, new(c.readingOf(Sighting{r.Motion, hasVelocity}, r.odometer)))
	}
	r.known = baselineOf(&r.guesses[0])
}

// agree reports whether a measurement is the expected one, but for rounding.
func (c *Chassis) agree(expected Motion, seen Sighting) bool {
	same := func(a, b plane.Vec, scale float64) bool { return a.Sub(b).Norm() <= 1e-13*(scale+a.Norm()) }
	return same(expected.Position, seen.Position, c.scales.Length) &&
		(!seen.HasVelocity || same(expected.Velocity, seen.Velocity, c.scales.Speed))
}

// reach is further than any fault takes a robot from its expected place in one step.
func (c *Chassis) reach() float64 { return 0.05*c.scales.Length + c.scales.Speed*c.dt }

// roll adds a differential robot's step to its odometer, and unwraps its heading.
// Its place is not among a guess's unknowns, so a jump is set aside here, once.
func (r *Robot) roll(c *Chassis, seen Sighting, expected Motion) Sighting {
	seen.Heading = expected.Heading + plane.Wrap(seen.Heading-expected.Heading)
	jumped := seen.Position.Sub(expected.Position).Norm() > c.reach()
	end := seen.Position
	if jumped {
		end = expected.Position
	}
	r.odometer += end.Sub(r.seenAt).Dot(plane.Polar(1, (r.Heading+expected.Heading)/2))
	r.astray = jumped && !r.astray
	if r.astray {
		seen.Position = expected.Position
	}
	r.seenAt = seen.Position
	return seen
}
