package control

import (
	"math"

	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/plane"
)

// This file solves a robot's LP through its learned drive, a = f̂ + Ĝ·U. The rows
// are made for the acceleration as ever, and then each n·a ≤ h becomes n·(f̂ + ĜU) ≤ h.

// Through has the next solutions go through what is believed of each robot, and keep a margin in metres, so many
// seconds after the robots were placed. It is for the service's own use. Each c is then by the acceleration of the point that is steered.
func (s *Safe) Through(beliefs []drive.Belief, margin, time float64) {
	s.beliefs = beliefs
	s.time = time
	s.kept = margin
}

// least returns the smallest n·u within the box.
func (b box) least(n plane.Vec) float64 {
	return min(n.X*b.lower.X, n.X*b.upper.X) + min(n.Y*b.lower.Y, n.Y*b.upper.Y)
}

// through is the workspace of one robot's LP over its inputs.
type through struct {
	*drive.Belief
	inputs   box
	rows     []row
	stepless int // the rows before those of the step bound
}

// add adds the rows on the input that rows on the acceleration f(U) amount to.
// One that no input can meet is eased to the best that one can, and then add reports false.
func (t *through) add(f plane.Affine, rows ...row) (met bool) {
	met = true
	size := f.X.Norm() + f.Y.Norm()
	for _, r := range rows {
		pull := f.Pull(r.normal)
		limit := r.limit - r.normal.Dot(f.Offset)
		least := t.inputs.least(pull)
		met = met && limit >= least-1e-9*size
		if normal, length := pull.Unit(); length > 1e-9*size {
			t.rows = append(t.rows, row{normal, max(limit, least) / length})
		}
	}
	return met
}

// addStepBound keeps the steered point's acceleration, in the robot's own axes, within a size, or else as far out as also.
func (t *through) addStepBound(size, also plane.Vec) {
	for _, axis := range [...]struct {
		way  plane.Vec
		size float64
	}{{t.Frame, size.X}, {t.Frame.Left(), size.Y}} {
		along := axis.way.Dot(also)
		slack := 1e-9 * math.Abs(along)
		t.add(t.Steering, row{axis.way, max(axis.size, along+slack)}, row{axis.way.Scale(-1), max(axis.size, slack-along)})
	}
}

// addPushes asks for a share of each push, as far as the drive can give it.
func (t *through) addPushes(pushes []push, share float64) {
	size := t.inputs.upper.Sub(t.inputs.lower)
	strongest := max(t.Body.X.Norm()*size.X, t.Body.Y.Norm()*size.Y, 1e-300)
	for _, p := range pushes {
		// A wheeled robot should not race forwards for the sake of a sideways inch.
		pull := t.Body.Pull(p.normal)
		fit := min(1, 2*plane.Vec{X: pull.X * size.X, Y: pull.Y * size.Y}.Norm()/strongest)
		most := p.limit - p.normal.Dot(t.Body.Offset) - t.inputs.least(pull)
		t.add(t.Body, row{p.normal, p.limit - share*min(fit*fit*p.more, 0.8*max(most, 0))})
	}
}

// solveThrough returns a robot's input, and whether it keeps to the safety rows. It leaves r's rows as rows on the input.
func (s *worker) solveThrough(r *robotLP, c plane.Vec, step []float64) (u plane.Vec, safe bool) {
	t := &s.through
	t.Belief = r.belief
	t.inputs = box{t.Lower, t.Upper}
	t.rows = t.rows[:0]
	possible := t.add(t.Body, r.rows...)
	firm := len(t.rows)
	t.stepless = firm
	rate := math.Inf(1) // of the step bound to c
	if step != nil {
		rate = plane.At(step, 0).Norm() / max(c.Norm(), 1e-300)
		c = deflect(c.Scale(rate), r.rows).Scale(1 / max(rate, 1e-300))
	}
	u, safe = t.choose(r, c, rate, s.world.Dt)
	// A probe gives way to the rows.
	if t.Probe != (plane.Vec{}) {
		if probing, ok := nearest(u.Add(t.Probe), t.inputs, t.rows[:firm]); ok {
			u = probing
		}
	}
	r.rows = append(r.rows[:0], t.rows...)
	r.firm = t.stepless
	r.bounds = t.inputs
	r.within = t.inputs
	return u, safe && possible
}

// deflect turns a wanted acceleration along the rows that stop it, and a little away from them. Without
// that, a robot that is pressed against a row would chatter along it, and one on wheels would face it for ever.
func deflect(wanted plane.Vec, rows []row) plane.Vec {
	size := 2 * wanted.Norm()
	sliding, ok := nearest(wanted, box{plane.Vec{X: -size, Y: -size}, plane.Vec{X: size, Y: size}}, rows)
	if !ok {
		return wanted
	}
	away, cut := sliding.Sub(wanted).Unit()
	return sliding.Add(away.Scale(0.3 * min(sliding.Norm(), cut)))
}

// choose gives up, in this order, the step bound, the pushes, the limit on speed, and last the safety rows.
func (t *through) choose(r *robotLP, c plane.Vec, rate, dt float64) (plane.Vec, bool) {
	firm := len(t.rows)
	if !r.unsafe && !t.Lost {
		limits := r.bounds.rows()
		t.add(t.Body, limits[:]...)
		limited := len(t.rows)
		for _, share := range [...]float64{1, 0.5, 0.2, 0} {
			t.rows = t.rows[:limited]
			t.addPushes(r.pushes, share)
			if gentle, ok := nearest(t.Steering.Solve(r.brake), t.inputs, t.rows); ok {
				return t.optimum(c, rate, gentle), true
			}
			if len(r.pushes) == 0 {
				break
			}
		}
	}
	t.rows = t.rows[:firm]
	stop := t.Steering.Solve(t.Steered.Scale(-1 / (2 * dt)))
	if t.Lost && t.Body.X.Norm()+t.Body.Y.Norm() < deadGain {
		return t.inputs.clamp(plane.Vec{}), false
	}
	// Scaled back rather than clipped, so that it still points against the motion.
	stop = stop.Scale(1 / max(1, stop.X/t.Lower.X, stop.X/t.Upper.X, stop.Y/t.Lower.Y, stop.Y/t.Upper.Y))
	if u, ok := nearest(stop, t.inputs, t.rows); ok {
		return u, !r.unsafe && !t.Lost
	}
	return t.leastBreach(stop), false
}

// deadGain is the gain below which a lost drive is only probed. Full inputs would throw the robot if the drive came back.
const deadGain = 0.1

// optimum maximizes c under the rows so far and the step bound. That is widened, if need be, to take in a feasible input.
func (t *through) optimum(c plane.Vec, rate float64, feasible plane.Vec) plane.Vec {
	pull := t.Steering.Pull(c)
	count := len(t.rows)
	t.stepless = count
	for _, also := range [...]plane.Vec{{}, t.Steering.At(feasible)} {
		t.rows = t.rows[:count]
		if !math.IsInf(rate, 1) {
			t.addStepBound(plane.Vec{X: math.Abs(c.Dot(t.Frame)), Y: math.Abs(c.Cross(t.Frame))}.Scale(rate), also)
		}
		if u, ok := maximize(pull, t.inputs, t.rows); ok {
			return u
		}
	}
	t.rows = t.rows[:count]
	return feasible
}

// leastBreach eases all rows alike, just far enough for an input to meet them.
func (t *through) leastBreach(wanted plane.Vec) plane.Vec {
	u := t.inputs.clamp(wanted)
	ease := t.inputs.upper.Sub(t.inputs.lower).Norm()
	for range 12 {
		ease /= 2
		for k := range t.rows {
			t.rows[k].limit += ease
		}
		eased, ok := nearest(wanted, t.inputs, t.rows)
		if !ok {
			continue
		}
		u = eased
		for k := range t.rows {
			t.rows[k].limit -= ease
		}
	}
	return u
}
