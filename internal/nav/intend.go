package nav

import (
	"context"
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// intent is what a robot would do alone, with all that its neighbours need to know of it.
type intent struct {
	Robot
	radius float64

	like     plane.Vec // velocity
	way      plane.Vec // its direction, apart from the target's drift
	last     plane.Vec // the wanted velocity of the step before
	course   plane.Vec // between last and like, by which others foresee it
	run      float64   // how far it means to go straight on
	left     float64
	urge     float64 // from 0 on its target to 1 on its way
	haste    float64 // its claim to keep its course
	slowness float64 // from 0 to 1: how much of an obstacle it is to those behind
	parked   bool
	winding  bool // it follows a way

	// What avoiding adds:
	bent   plane.Vec // like, turned to go round a crowd
	impact float64   // seconds until a mover would hit it where it is, or +Inf
}

func (t *intent) flees() bool { return !math.IsInf(t.impact, 1) }

const (
	// stalledFrom is the shortfall of speed at which a robot reconsiders.
	stalledFrom = 0.65
	// home is the distance from its goal within which a robot is parked.
	home = 0.15
	// seniority puts robots that have never arrived before those that were pushed off their targets.
	seniority = 1000
	// A robot whose search has failed rests this long, which is longer than after any other.
	restAfterFailure = 10
	restAfterDetour  = 2.7
)

// intend finds what a robot would do alone.
func (w *worker) intend(ctx context.Context, i int) {
	r, m, radius := &w.robots[i], &w.memory[i], w.Radii[i]
	m.Rest = max(m.Rest-w.Dt, 0)
	m.Insist = max(m.Insist-w.Dt, 0)
	if m.Stalled > stalledFrom && m.Insist == 0 && ctx.Err() == nil {
		w.reconsider(i)
	}
	aim, left, visible := w.follow(i)
	if !visible && w.mayPlan(m) && ctx.Err() == nil && w.plan(i, nil) {
		aim, left, _ = w.follow(i)
	}
	if m.Errand.Leader == 0 {
		m.Left = left
	}

	t := w.intent(i)
	*t = intent{Robot: *r, radius: radius, left: left, last: m.Wanted, winding: m.Way != nil, impact: math.Inf(1)}
	t.way, t.run = aim.Sub(r.Position).Unit()
	t.parked = left < home*radius || r.Lost
	if !r.Lost {
		t.like = t.way.Scale(w.pace(r, min(left, t.run+radius)))
	}
	if r.Drift != (plane.Vec{}) && !r.Lost && m.Way == nil && m.Errand.Leader == 0 {
		t.like = t.like.Add(r.Drift).Limit(max(w.Cruise, min(r.Drift.Norm(), w.Cruise)+w.Cruise/4))
	}
	if !m.Known {
		m.Known = true
		m.Rank = seniority*w.Time + 1.5*left/w.Cruise
		m.Best = left
		t.last = t.like
	}
	t.course = t.last.Add(t.like.Sub(t.last).Scale(0.6))
	t.haste = square(square(left + radius))
	t.slowness = (unit(1-r.Velocity.Dot(t.way)/w.Cruise) + m.Stalled) / 2
	if t.parked {
		m.Rank = 0
		m.Insist = 0
		m.Balked = 0
		return
	}
	t.urge = ramp(4 * (left/radius - home))
	m.Rank += w.Dt
}

func (n *Navigator) mayPlan(m *Memory) bool { return m.Rest <= restAfterDetour*n.Time }

// pace is the speed for a distance to go: the cruising speed, then even braking, and last a steady approach.
func (n *Navigator) pace(r *Robot, left float64) float64 {
	braking := n.manner.braking * n.Accel * (1 - r.Weakness)
	if 2*braking*left > square(1.25*n.Cruise+braking*n.Time) { // spares most robots the root
		return n.Cruise
	}
	gentle := braking * max(n.Time/n.manner.homing, 2*n.Dt)
	speed := 2 * braking * left / (math.Sqrt(2*braking*left+gentle*gentle) + gentle)
	if over := speed / n.Cruise; over > 0.75 { // the corner where braking begins is rounded off
		return n.Cruise * (1 - square(max(1.25-over, 0)))
	}
	return speed
}

// remember keeps what avoiding has found, and notes how far that holds the robot back.
func (n *Navigator) remember(m *Memory, t *intent, wanted plane.Vec) {
	if t.Lost {
		m.Wanted = plane.Vec{}
		m.Swerve = plane.Vec{}
		return
	}
	// A swerve sets in and dies away smoothly.
	swerve := wanted.Sub(t.like)
	lag := 0.06 * n.Time
	m.Swerve = swerve.Add(m.Swerve.Sub(swerve).Scale(lag / (lag + n.Dt)))
	m.Wanted = t.like.Add(m.Swerve)
	if m.Wanted.Dot(m.Wanted) > n.Cruise*n.Cruise {
		m.Wanted = m.Wanted.Limit(max(n.Cruise, t.like.Norm()))
	}
	shortfall := 0.0
	if speed := t.like.Sub(t.Drift).Dot(t.way); !t.parked && speed > 0 {
		planned := m.Wanted.Sub(t.Drift).Dot(t.way)
		made := t.Velocity.Sub(t.Drift).Dot(t.way) / 0.55 // which leaves time to speed up
		shortfall = unit(1 - min(planned, made)/speed)
	}
	m.Stalled += (shortfall - m.Stalled) * unit(n.Dt/(2.6*n.Time))
}
