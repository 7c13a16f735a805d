package drive

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// The unknowns of a guess are the rates' two integrals, the rates, Θ, and the share of a step by which the
// input comes later than its delay says, since real robots do not keep time with the controller. The first four can be measured.
const (
	rateAt   = 2
	channels = 4
	lateAt   = channels + 2*terms
	unknowns = lateAt + 1
)

// guess is the least-squares fit under one assumption about the delay, the noise and the last fault.
//
// With exact measurements of the rates it is plain RLS of their change. In general it is the
// Kalman filter that has Θ in its state, which is RLS on regressors filtered as the data are.
type guess struct {
	x     [unknowns]float64
	p     [unknowns][unknowns]float64
	noise [channels]float64 // the variance of each measurement, which is learned too
	rough [2]float64        // likewise, of the change in each rate that no drive explains
	bias  [channels]float64 // a running mean of the errors, each in units of its expected size
	score float64           // the log-likelihood, against that of the likeliest guess
	delay int
	age   int // steps since it was made
	epoch int // the sample from which its drive holds; 0 for the ideal one
	// skipped is whether it took the last measurement for a glitch.
	skipped bool
	// jolt is by how much that measurement corrected the first rate, or for a holonomic robot both.
	jolt float64
}

// reading is a measurement of some of the channels.
type reading struct {
	values [channels]float64
	has    [channels]bool
}

// Sizes as shares of the chassis' usual ones.
const (
	roughness  = 0.01  // of the least acceleration that no drive explains
	wandering  = 0.001 // of the change of a drive in a step, without any fault
	resolution = 0.001 // of the finest measurement that is believed, against what a step's acceleration does
)

func thetaAt(rate, term int) int { return channels + rate*terms + term }

func (g *guess) theta() (t Theta) {
	for i := range t {
		copy(t[i][:], g.x[thetaAt(i, 0):])
	}
	return t
}

func (g *guess) rates() plane.Vec { return plane.Vec{X: g.x[rateAt], Y: g.x[rateAt+1]} }

// leastNoise is the floor under a channel's variance.
func (c *Chassis) leastNoise(channel int) float64 {
	size := resolution * c.accel[channel%2] * c.dt
	if channel < rateAt {
		size *= c.dt
	}
	return size * size
}

// idealGuess is sure of the ideal drive, and of exact sensors.
func (c *Chassis) idealGuess() (g guess) {
	for i, row := range c.ideal() {
		copy(g.x[thetaAt(i, 0):], row[:])
	}
	for channel := range g.noise {
		g.noise[channel] = c.leastNoise(channel)
	}
	for i := range g.rough {
		g.rough[i] = square(roughness * c.accel[i])
	}
	g.age = mature
	return g
}

// anchor forgets the motion, and takes it from a reading. A rate that was not measured is kept, give or take that share of its usual size.
func (g *guess) anchor(c *Chassis, z *reading, doubt float64) {
	for i := range channels {
		for j := range unknowns {
			g.p[i][j], g.p[j][i] = 0, 0
		}
		g.p[i][i] = square(doubt * c.speed[i%2])
		g.x[i] = min(max(g.x[i], -3*c.speed[i%2]), 3*c.speed[i%2])
		if z.has[i] {
			g.x[i] = z.values[i]
			g.p[i][i] = g.noise[i]
		}
	}
	g.bias = [channels]float64{}
}

// reopen resets P for the drive, to the ways in which one goes wrong. Θ̂ stays.
func (g *guess) reopen(c *Chassis) {
	for i := range unknowns {
		for j := range unknowns {
			if max(i, j) < channels {
				g.p[i][j] *= 9 // the fault may have been missed for some steps
			} else {
				g.p[i][j] = 0
			}
		}
	}
	g.p[lateAt][lateAt] = square(0.2)
	for _, fault := range c.faults(g.theta()) {
		for i := range 2 * terms {
			for j := range 2 * terms {
				g.p[channels+i][channels+j] += fault[i/terms][i%terms] * fault[j/terms][j%terms]
			}
		}
	}
}

// loosen widens P for the inputs' effects, so that any matrix will do: axes that are swapped, or one that is reversed.
func (g *guess) loosen(c *Chassis) {
	for i := range 2 {
		for term := range rateTerm {
			at := thetaAt(i, term)
			g.p[at][at] += square(6 * c.spread(i, term))
		}
	}
}

// faults returns the directions in which a drive may change, each as long as is likely. Whole
// faults, such as a turn, come first: with them one sample says much. Each entry alone follows.
func (c *Chassis) faults(t Theta) (all [3 + 2*terms]Theta) {
	tau := c.scales.Time
	if c.Differential {
		lag := 0.5 / c.dt
		all[0] = Theta{{lag, 0, -lag, 0, 0}, {0, lag, 0, -lag, 0}}
		all[1] = Theta{{0.7 * t[0][0], 0, 0, 0, 0}, {0, 0.7 * t[1][1], 0, 0, 0}}
		all[2] = Theta{{lag / 2, 0, -lag / 2, 0, 0}, {0, -lag / 2, 0, lag / 2, 0}}
	} else {
		all[0] = Theta{{1, 0, 0, 0, 0}, {0, 1, 0, 0, 0}}
		all[1] = Theta{{0, -1, 0, 0, 0}, {1, 0, 0, 0, 0}}
		all[2] = Theta{{0, 0, 0.3 / tau, 0, 0}, {0, 0, 0, 0.3 / tau, 0}}
	}
	for i := range 2 {
		for term := range terms {
			all[3+i*terms+term][i][term] = c.spread(i, term)
		}
	}
	return all
}

// spread is how far one entry of Θ is likely to change by itself.
func (c *Chassis) spread(rate, term int) float64 {
	own := term%2 == rate
	switch {
	case term == constantTerm && c.Differential:
		return 0.05 * c.accel[rate]
	case term == constantTerm:
		return 0.2 * c.accel[rate]
	case c.Differential && own:
		return 0.05 / c.dt
	case term < rateTerm:
		return 0.15 * c.accel[rate] / c.input[term]
	default:
		return 0.03 * c.accel[rate] / c.speed[term%2]
	}
}

// mute zeroes the regressors that are mere noise: a rate that cannot be told from 0, and an input no larger than
// the answer to one. They move with the errors, so a parked robot would learn from them a drive that it does not have.
func (g *guess) mute(c *Chassis, zeta *[terms]float64) {
	for i := range 2 {
		noise := 4 * math.Sqrt(max(g.p[rateAt+i][rateAt+i], 0))
		if math.Abs(zeta[rateTerm+i]) < min(noise, 0.1*c.speed[i]) {
			zeta[rateTerm+i] = 0
		}
		if math.Abs(zeta[inputTerm+i]) < min(noise/c.dt/c.accel[i], 0.15)*c.input[i] {
			zeta[inputTerm+i] = 0
		}
	}
}

// predict moves the guess on by a step.
func (g *guess) predict(c *Chassis, sent *Inputs, z *reading) {
	shift := sent[g.delay+1].Sub(sent[g.delay])
	u := sent[g.delay].Add(shift.Scale(g.x[lateAt]))
	zeta := [terms]float64{u.X, u.Y, g.x[rateAt], g.x[rateAt+1], 1}
	if !c.Differential { // whose inputs and rates nearly cancel, so that neither can be left out alone
		g.mute(c, &zeta)
	}
	theta := g.theta()
	dt, early := c.dt, c.lead()*c.dt*c.dt
	// carry applies the step's Jacobian to a vector of unknowns.
	carry := func(x *[unknowns]float64) {
		var change [2]float64
		for i := range change {
			change[i] = theta[i][rateTerm]*x[rateAt] + theta[i][rateTerm+1]*x[rateAt+1]
			change[i] += (theta[i][inputTerm]*shift.X + theta[i][inputTerm+1]*shift.Y) * x[lateAt]
			for term, value := range zeta {
				change[i] += value * x[thetaAt(i, term)]
			}
		}
		for i := range change {
			x[i] += dt*x[rateAt+i] + early*change[i]
			x[rateAt+i] += dt * change[i]
		}
	}
	for range 2 { // the rows, and then the columns
		for i := range g.p {
			carry(&g.p[i])
		}
		for i := range channels {
			for j := i + 1; j < unknowns; j++ {
				g.p[i][j], g.p[j][i] = g.p[j][i], g.p[i][j]
			}
		}
	}
	change := theta.at(g.rates()).At(u)
	for i, a := range [2]float64{change.X, change.Y} {
		g.x[i] += dt*g.x[rateAt+i] + early*a
		g.x[rateAt+i] += dt * a
		rough := g.rough[i]
		g.p[i][i] += rough * (early*early + square(dt*dt/2))
		g.p[i][rateAt+i] += rough * early * dt
		g.p[rateAt+i][i] = g.p[i][rateAt+i]
		g.p[rateAt+i][rateAt+i] += rough * dt * dt
		if z.has[rateAt+i] { // the rate then teaches the drive, whichever way the plant integrates it
			g.p[i][i] += square(dt * dt / 2 * (math.Abs(a) + 0.1*c.accel[i]))
		}
		for term := range terms {
			at, spread := thetaAt(i, term), c.spread(i, term)
			if g.p[at][at] < square(spread/4) {
				g.p[at][at] += square(5 * wandering * spread)
			}
		}
	}
	g.age++
}

// verdict is how a reading compared with a guess.
type verdict struct {
	misses [channels]float64 // squared
	ratios [channels]float64 // of those to their expected size
}

// correct takes a reading in, one channel at a time.
func (g *guess) correct(c *Chassis, z *reading) (v verdict) {
	before := g.rates()
	pace := max(0.06, 0.4*math.Pow(0.95, float64(min(g.age, mature)))) // a new guess's noise is a rough one
	for channel := channels - 1; channel >= 0; channel-- {
		if !z.has[channel] {
			continue
		}
		gain := g.p[channel]
		miss := z.values[channel] - g.x[channel]
		// A new fault's noise is judged from one reading, which may have been lucky. A place that then disagrees
		// with the measured rate says nothing against the drive, and must not cost the right guess its life.
		if g.epoch > 0 && g.age < 3*tried && !z.teaches(channel) {
			g.noise[channel] = max(g.noise[channel], miss*miss/3-max(gain[channel], 0))
		}
		variance := max(gain[channel], 0) + g.noise[channel]
		for i := range gain {
			k := gain[i] / variance
			g.x[i] += k * miss
			for j := i; j < unknowns; j++ {
				g.p[i][j] -= k * gain[j]
				g.p[j][i] = g.p[i][j]
			}
		}
		v.misses[channel] = miss * miss
		v.ratios[channel] = miss * miss / variance
		g.score -= (v.ratios[channel] + math.Log(variance)) / 2
		g.bias[channel] += biasPace * (miss/math.Sqrt(variance) - g.bias[channel])
		// A step up the likelihood. Each variance moves only as far as it, and not the drive, was in doubt.
		step := pace * (min(v.ratios[channel], 6) - 1) / variance
		g.noise[channel] = max(g.noise[channel]*(1+step*g.noise[channel]), c.leastNoise(channel))
		if i := channel % 2; z.teaches(channel) {
			share := min(g.rough[i]*c.shake(channel), variance)
			g.rough[i] = max(g.rough[i]*(1+step*share), square(roughness*c.accel[i]))
		}
	}
	g.tidy(c)
	jolt := g.rates().Sub(before)
	if c.Differential {
		jolt.Y = 0
	}
	g.jolt = jolt.Norm()
	g.skipped = false
	return v
}

// teaches reports whether a channel is the one that tells of its rate's change.
func (z *reading) teaches(channel int) bool {
	return z.has[channel] && (channel >= rateAt || !z.has[rateAt+channel])
}

// shake is about how much variance a channel gets from a rate that changes at random, with a variance of 1.
func (c *Chassis) shake(channel int) float64 {
	if channel < rateAt {
		return 2 * square(c.dt*c.dt)
	}
	return c.dt * c.dt
}

// tidy keeps a guess to what robots do: a rate neither overshoots by itself nor runs away, and both axes have the same sensor.
func (g *guess) tidy(c *Chassis) {
	for i := range 2 {
		at := thetaAt(i, rateTerm+i)
		g.x[at] = min(max(g.x[at], -1.2/c.dt), 0.1/c.scales.Time)
	}
	g.x[lateAt] = min(max(g.x[lateAt], -0.7), 0.7)
	if c.Differential {
		return
	}
	for _, pair := range [...][]float64{g.noise[:rateAt], g.noise[rateAt:], g.rough[:]} {
		pair[0] = (pair[0] + pair[1]) / 2
		pair[1] = pair[0]
	}
}

const biasPace = 0.25

// surprised reports whether the errors are too large, or too much of one sign, to be noise.
func (g *guess) surprised(v verdict) bool {
	var now, lately float64
	for channel := range channels {
		now += v.ratios[channel]
		lately += square(g.bias[channel]) * (2 - biasPace) / biasPace
	}
	return !(now < 20 && lately < 18)
}

// vague reports, now and then, that the guess puts so much down to chance that it may be hiding a fault.
func (g *guess) vague(c *Chassis) bool {
	return g.age%(2*tried) == tried && g.unsteady(c, doubtful)
}

// Shares of the usual acceleration.
const (
	doubtful = 0.04 // may be noise, or a fault
	shaken   = 0.3  // is as much as a fault gives
)

// unsteady reports whether the guess puts more than that share down to chance.
func (g *guess) unsteady(c *Chassis, share float64) bool {
	return max(g.rough[0]/square(c.accel[0]), g.rough[1]/square(c.accel[1])) > square(share)
}
