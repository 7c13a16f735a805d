package drive

import (
	"cmp"
	"math"
	"slices"
)

// Ages of a guess, in steps.
const (
	tried  = 12 // by which it has shown its noise, and whether its fault was one
	mature = 60 // by which no rival is worth its cost
)

const (
	hopeless   = -25 // the score below which a guess is dropped
	maxGuesses = 32
)

// weigh has every guess take a reading, adds rivals if even the likeliest is surprised, and drops the hopeless.
func (r *Robot) weigh(c *Chassis, z *reading, sent *Inputs) {
	parent := r.guesses[0]
	for i := range r.guesses {
		r.guesses[i].predict(c, sent, z)
	}
	if c.wild(&r.guesses[0], z) {
		r.jump(c, z)
		return
	}
	var parentVerdict, bestVerdict verdict
	best := 0
	for i := range r.guesses {
		g := &r.guesses[i]
		v := g.correct(c, z)
		if g.epoch < r.Samples-g.age && g.age < mature && g.unsteady(c, shaken) { // it has come to put a fault down to chance
			g.epoch = r.Samples
			g.reopen(c)
		}
		if i == 0 {
			parentVerdict = v
		}
		if i == 0 || g.score > r.guesses[best].score {
			best, bestVerdict = i, v
		}
	}
	if r.guesses[best].surprised(bestVerdict) || r.guesses[best].vague(c) {
		r.guesses[best].bias = [channels]float64{}
		r.addRivals(c, parent, parentVerdict, z, sent)
	}
	if r.Samples%(tried/2) == 0 && !c.Differential && parent.epoch > 0 && parent.unsteady(c, shaken) {
		r.addCures(c, parent, z, sent)
	}
	r.prune(c, z)
}

// addCures adds guesses that owe nothing to the parent's drive, and put its chance down to the sensors: that the drive
// is ideal after all, and that it has some fault. Rivals begin from their parent's drive. Where noise has taught that
// a wind or an effect that is not there, inputs that stay at their bounds to fight it would confirm it for ever.
func (r *Robot) addCures(c *Chassis, cured guess, z *reading, sent *Inputs) {
	ideal := c.idealGuess()
	for i := range unknowns {
		for j := channels; j < unknowns; j++ {
			cured.p[i][j], cured.p[j][i] = 0, 0
			cured.x[j] = ideal.x[j]
		}
	}
	cured.smooth(c, z)
	cured.delay = 0
	cured.age = 0
	cured.epoch = r.Samples
	r.enter(c, cured, delayCost, z, sent)
	cured.reopen(c)
	for ; cured.delay <= MaxDelay; cured.delay++ {
		r.enter(c, cured, faultCost, z, sent)
	}
}

// enter adds a guess at a cost, once it has taken the reading. It returns its score.
func (r *Robot) enter(c *Chassis, g guess, cost float64, z *reading, sent *Inputs) float64 {
	g.score -= cost
	g.predict(c, sent, z)
	g.correct(c, z)
	r.guesses = append(r.guesses, g)
	return g.score
}

// What each kind of event costs a guess in log-likelihood, for being rare.
const (
	faultCost      = 4
	delayCost      = 1.5
	glitchCost     = 6
	firstNoiseCost = 3
	laterNoiseCost = 7 // sensors that were good seldom turn bad
)

// addRivals adds the explanations of a surprise. parent is the likeliest guess as it was before.
func (r *Robot) addRivals(c *Chassis, parent guess, v verdict, z *reading, sent *Inputs) {
	noiseCost := float64(laterNoiseCost)
	if r.Samples <= tried/2 {
		noiseCost = firstNoiseCost
	}
	parent.age = 0
	parent.bias = [channels]float64{}
	best := math.Inf(-1)
	try := func(g guess, cost float64) { best = max(best, r.enter(c, g, cost, z, sent)) }
	everyDelay := func(g guess, cost float64) {
		for g.delay = 0; g.delay <= MaxDelay; g.delay++ {
			try(g, cost+delayCost*min(1, math.Abs(float64(g.delay-parent.delay))))
		}
	}

	noisier := parent
	noisier.blame(c, v, z, 1)
	try(noisier, noiseCost)

	rougher := parent
	rougher.blame(c, v, z, 0)
	for channel, miss := range v.misses {
		if i := channel % 2; z.teaches(channel) && v.ratios[channel] > 2 {
			rougher.rough[i] = min(max(rougher.rough[i], miss/c.shake(channel)/2), square(c.accel[i]))
		}
	}
	rougher.tidy(c)
	if rougher.unsteady(c, shaken) { // it would put even a reversed drive or a delay down to chance, and never learn
		rougher.epoch = r.Samples
		rougher.reopen(c)
		everyDelay(rougher, noiseCost)
	} else {
		try(rougher, noiseCost)
	}

	if parent.unsteady(c, doubtful) {
		smoother := parent
		smoother.smooth(c, z)
		try(smoother, firstNoiseCost)
	}

	faulty := parent
	faulty.epoch = r.Samples
	faulty.reopen(c)
	for level, share := range [...]float64{0, 0.03, 0.5} {
		g := faulty
		if !g.blame(c, v, z, share) && level > 0 {
			continue
		}
		everyDelay(g, faultCost+noiseCost*min(1, float64(level)))
	}
	faulty.loosen(c)
	faulty.blame(c, v, z, 0)
	everyDelay(faulty, 2*faultCost)
	for delay := range MaxDelay + 1 {
		later := parent
		later.delay = delay
		later.epoch = r.Samples
		if delay != parent.delay {
			later.blame(c, v, z, 0)
			try(later, faultCost+delayCost)
		}
	}
	r.addJumps(c, parent, best, z, sent)
}

// wild reports whether a holonomic robot was seen out of reach of a guess's forecast, which no drive or noise explains.
// A differential one's jumps are set aside before it is weighed.
func (c *Chassis) wild(g *guess, z *reading) bool {
	miss := square(z.values[0]-g.x[0]) + square(z.values[1]-g.x[1])
	return !c.Differential && miss > square(c.reach())+16*(g.p[0][0]+g.p[1][1])
}

// jump takes a wild reading for a glitch, and a second in a row for a robot that was moved by hand.
// Neither says anything of the drive, so every guess keeps its score.
func (r *Robot) jump(c *Chassis, z *reading) {
	moved := r.guesses[0].skipped
	for i := range r.guesses {
		g := &r.guesses[i]
		g.skipped = !moved
		g.jolt = 0
		if moved {
			g.anchor(c, z, 1)
		}
	}
	r.prune(c, z)
}

// addJumps adds the guesses that a reading within reach is a glitch, and that the robot was moved by hand.
// Either could be anywhere, so both stay in the running even beside a rival with the best score.
func (r *Robot) addJumps(c *Chassis, parent guess, best float64, z *reading, sent *Inputs) {
	glitch := parent
	glitch.age = 0
	glitch.bias = [channels]float64{}
	glitch.predict(c, sent, z)
	for channel, has := range z.has {
		if has {
			glitch.score -= math.Log(c.speed[channel%2] * []float64{c.scales.Time, 1}[channel/rateAt])
		}
	}
	glitch.score = max(glitch.score, best) - glitchCost
	glitch.jolt = 0
	moved := glitch
	moved.anchor(c, z, 1)
	moved.score--
	glitch.skipped = true
	r.guesses = append(r.guesses, glitch, moved)
}

// beginnings returns the guesses to start with where a rate is not measured. Its first value could then
// pass for any fault, and noise for any drive, so that nothing would surprise a single guess.
func (g guess) beginnings(c *Chassis, z *reading) (all []guess) {
	g.reopen(c)
	g.age = 0
	g.epoch = 1
	// The noisiest comes first, as the one that is slowest to believe in an odd drive.
	for level, size := range [...]float64{1, 0.2, 0.03, resolution} {
		for channel := range channels {
			if z.teaches(channel) {
				g.noise[channel] = c.leastNoise(channel) * square(size/resolution)
			}
		}
		g.anchor(c, z, 0.1)
		for g.delay = 0; g.delay <= MaxDelay; g.delay++ {
			g.score = -float64(level) - delayCost*min(float64(g.delay), 1)
			all = append(all, g)
		}
	}
	return all
}

// blame raises the noise to explain a share of the misses, and reports whether that share mattered.
// The drive cannot explain a place that disagrees with a measured rate, so there the noise takes it all.
func (g *guess) blame(c *Chassis, v verdict, z *reading, share float64) (mattered bool) {
	for channel := range channels {
		miss, ratio := v.misses[channel], v.ratios[channel]
		if !c.Differential {
			miss = (miss + v.misses[channel^1]) / 2
			ratio = (ratio + v.ratios[channel^1]) / 2
		}
		teaches := z.teaches(channel)
		noise := miss / 2
		if teaches {
			noise *= share
		}
		if ratio > 3 && noise > 2*g.noise[channel] {
			// The last measurement was as poor as this one.
			g.p[channel][channel] += noise - g.noise[channel]
			g.noise[channel] = noise
			mattered = mattered || teaches
		}
	}
	return mattered
}

// smooth puts down to the sensors what was put down to chance. The two are hard to tell apart at first, and
// under feedback a guess that has them the wrong way round is drawn to a drive that is too strong.
func (g *guess) smooth(c *Chassis, z *reading) {
	for channel := range channels {
		if z.teaches(channel) {
			noise := g.rough[channel%2] * c.shake(channel) / 2
			g.noise[channel] += noise
			g.p[channel][channel] += noise
		}
	}
	g.rough = c.idealGuess().rough
}

// prune puts the likeliest guess first, and drops those that are not worth their cost.
func (r *Robot) prune(c *Chassis, z *reading) {
	r.guesses = slices.DeleteFunc(r.guesses, func(g guess) bool { return !g.sound() })
	if len(r.guesses) == 0 { // values at the edge of the limits have overflowed
		r.guesses = append(r.guesses, c.idealGuess())
		r.guesses[0].anchor(c, z, 1)
	}
	best := 0
	for i := range r.guesses {
		if r.guesses[i].score > r.guesses[best].score {
			best = i
		}
	}
	if best > 0 {
		r.guesses[0], r.guesses[best] = r.guesses[best], r.guesses[0]
	}
	if len(r.guesses) > maxGuesses {
		slices.SortStableFunc(r.guesses, func(a, b guess) int { return cmp.Compare(b.score, a.score) })
		r.guesses = r.guesses[:maxGuesses]
	}
	top := r.guesses[0].score
	kept := 0
	for i := range r.guesses {
		g := &r.guesses[i]
		g.score -= top
		if i > 0 && r.superfluous(g, r.guesses[:kept]) {
			continue
		}
		if kept < i {
			r.guesses[kept] = *g
		}
		kept++
	}
	r.guesses = r.guesses[:kept]
	if kept == 1 && cap(r.guesses) > 1 {
		r.guesses = []guess{r.guesses[0]}
	}
}

// superfluous reports whether a guess is hopeless, or has become the same as a better one.
func (r *Robot) superfluous(g *guess, kept []guess) bool {
	if g.score < hopeless || min(g.age, r.guesses[0].age) >= mature {
		return true
	}
	for i := range kept {
		other := &kept[i]
		if other.delay == g.delay && other.epoch == g.epoch && min(g.age, other.age) >= tried && other.score >= g.score {
			return true
		}
	}
	return false
}

// maxValue is beyond anything that a guess needs, and far from overflow.
const maxValue = 1e60

func (g *guess) sound() bool {
	sum := math.Abs(g.score) + g.jolt
	for i := range g.x {
		sum += math.Abs(g.x[i]) + math.Abs(g.p[i][i])
	}
	for channel := range channels {
		sum += g.rough[channel%2] + g.noise[channel] + math.Abs(g.bias[channel])
	}
	return sum < maxValue
}
