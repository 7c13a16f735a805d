package nav

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

// Errand is a trip to the nearest place off a leader's way, to wait there until the leader has passed.
// Pushing alone cannot swap two robots in a single lane. The zero value is no errand.
type Errand struct {
	Leader int // its number, from 1
	Refuge plane.Vec
	Left   float64 // of the leader's way, when they met
	Time   float64 // seconds left for it
}

// goal is where a robot is bound just now.
func (n *Navigator) goal(i int) plane.Vec {
	if e := &n.memory[i].Errand; e.Leader > 0 {
		return e.Refuge
	}
	return n.robots[i].Target
}

// mustLeave reports whether a robot that a leader pushes has to go on an errand.
func (w *worker) mustLeave(j, leader int) bool {
	m, t, lead := &w.memory[j], w.intent(j), w.intent(leader)
	touch := t.radius + lead.radius + 1.5*w.Margin
	offset := t.Position.Sub(lead.Position)
	switch {
	case m.Errand.Leader == leader+1 || w.memory[leader].Errand.Leader > 0 || !w.mayPlan(m):
		return false
	case offset.Norm() > touch+1.5*t.radius || !t.parked && t.way.Dot(offset) > 0:
		return false
	}
	distance, _ := w.offWay(t.Position, leader)
	// A leader that is nearly there would park with the other still on its wrong side.
	crossed := t.Target.Sub(lead.Target).Dot(offset) < -touch/2*offset.Norm()
	if crossed && !t.parked && lead.left < 2.5*touch && distance < 0.8*touch {
		return true
	}
	return distance < touch && len(w.Floor.Walls) > 0 && !w.twoAbreast(t.Position, lead.way, touch)
}

// twoAbreast reports whether two robots can pass at a place, or a little further on.
func (n *Navigator) twoAbreast(at, ahead plane.Vec, touch float64) bool {
	for _, step := range [...]plane.Vec{{}, {Y: -0.5}, {Y: 0.5}, {X: 1}, {X: 1, Y: -0.5}, {X: 1, Y: 0.5}} {
		if !n.Floor.FixedGap(at.Add(ahead.Turn(step).Scale(touch)), touch, 0).Collides() {
			return true
		}
	}
	return false
}

// offWay returns the distance of a place from the rest of a robot's way, and whether the robot is past it.
func (n *Navigator) offWay(at plane.Vec, i int) (distance float64, passed bool) {
	m, from := &n.memory[i], n.robots[i].Position
	own := at.Sub(from).Norm()
	distance = own
	reach := func(to plane.Vec) {
		distance = min(distance, plane.Project(at, from, to).Sub(at).Norm())
		from = to
	}
	if m.Way != nil {
		reach(m.Way.at(m.Along))
		for _, b := range m.Way.bends[m.Way.next(m.Along):] {
			reach(b.at)
		}
	}
	reach(n.goal(i))
	return distance, distance == own
}

// sendAway finds a robot its refuge from a leader, and reports whether there is one.
func (w *worker) sendAway(j, leader int) bool {
	m := &w.memory[j]
	touch := w.Radii[j] + w.Radii[leader] + w.Margin
	points := w.stepAside(j, leader, touch)
	if points == nil {
		points = w.findRefuge(j, leader, touch)
	}
	if points == nil {
		m.Rest = restAfterFailure * w.Time
		return false
	}
	m.Redirect(newWay(points, 0))
	if m.Errand.Leader != leader+1 {
		m.Errand = Errand{Leader: leader + 1, Left: w.memory[leader].Left, Time: w.manner.patience * w.Time}
	}
	m.Errand.Refuge = points[len(points)-1]
	return true
}

// stepAside returns the way to a refuge straight beside the leader's way, or nil if walls leave none.
func (w *worker) stepAside(j, leader int, touch float64) []plane.Vec {
	from, left := w.robots[j].Position, w.intent(leader).way.Left()
	across := left.Dot(from.Sub(w.robots[leader].Position))
	nearer := math.Copysign(1, across)
	for _, side := range [...]float64{nearer, -nearer} {
		to := from.Add(left.Scale(side*1.15*touch - across))
		if distance, _ := w.offWay(to, leader); distance >= touch && w.sees(from, to, 0.99*w.Radii[j]) {
			return []plane.Vec{from, to}
		}
	}
	return nil
}

// findRefuge returns the way to the nearest free node off the leader's way, or nil.
// Driving the leader backwards has a price. Beyond its target, the robot would be on the wrong side again.
func (w *worker) findRefuge(j, leader int, touch float64) []plane.Vec {
	from, lead := w.robots[j].Position, &w.robots[leader]
	w.discs = append(w.discs[:0],
		route.Disc{Centre: lead.Position, Radius: min(touch, lead.Position.Sub(from).Norm()), Toll: 10 * touch},
		route.Disc{Centre: lead.Target, Radius: min(touch, lead.Target.Sub(from).Norm()), Toll: 1000 * touch},
	)
	refuge := func(at plane.Vec) bool {
		if distance, _ := w.offWay(at, leader); distance < 1.1*touch {
			return false
		}
		w.hits = w.grid.Near(w.hits, at, touch)
		return !slices.ContainsFunc(w.hits, func(h grid.Hit) bool { return h.Index != j && w.intents[h.Slot].parked })
	}
	return w.finder.Find(route.Trip{From: from, To: from, Radius: w.Radii[j], Margin: w.Margin, Avoid: w.discs, Refuge: refuge})
}

// runErrand ends one that is done, and moves a refuge that the leader's way has come to cover.
func (w *worker) runErrand(j int) {
	m := &w.memory[j]
	e := &m.Errand
	leader := e.Leader - 1
	touch := w.Radii[j] + w.Radii[leader] + w.Margin
	// The time runs out fast where nothing moves.
	speed := max(w.robots[j].Velocity.Norm(), w.robots[leader].Velocity.Norm())
	e.Time -= w.Dt * max(1-speed/(0.3*w.Cruise), 0.05)
	distance, passed := w.offWay(e.Refuge, leader)
	_, behind := w.offWay(w.robots[j].Position, leader)
	done := passed && behind && w.memory[leader].Left < e.Left-touch || w.intent(leader).parked
	switch {
	case done || e.Time <= 0 || distance < touch && !w.sendAway(j, leader):
		*e = Errand{}
		m.Way = nil
		m.Rank = 0
		m.Insist = 0
		w.plan(j, nil)
	case !w.intent(j).parked: // until it is there, it has the leader's right of way
		m.Rank = math.Nextafter(w.memory[leader].Rank, math.Inf(1))
		m.Insist = w.Time
	}
}
