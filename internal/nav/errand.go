package nav

import (
	"math"
	"slices"
	"sort"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

// Pushing cannot swap two robots in a single lane. So the one in the way goes on
// an errand: to the nearest place off the leader's way, if need be by driving the
// leader backwards, and there it waits until the leader has passed.

// Errand is such a trip. The zero value is none.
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
	m, t := &w.memory[j], &w.intents[j]
	touch := w.Radii[j] + w.Radii[leader] + 1.5*w.Margin
	if len(w.Floor.Walls) == 0 || m.Errand.Leader == leader+1 || w.memory[leader].Errand.Leader > 0 || m.Rest > 3*w.Time {
		return false
	}
	at := w.robots[j].Position
	offset := at.Sub(w.robots[leader].Position)
	if offset.Norm() > touch+1.5*w.Radii[j] || !t.parked && t.way.Dot(offset) > 0 {
		return false
	}
	// Is there room for two abreast, here or a little further on?
	ahead := w.intents[leader].way
	for _, along := range [...]float64{0, 1} {
		for _, across := range [...]float64{0, -0.5, 0.5} {
			p := at.Add(ahead.Turn(plane.Vec{X: along, Y: across}).Scale(touch))
			if room, _ := w.Floor.Nearest(p, touch); room >= touch && !w.Floor.Solid(p) {
				return false
			}
		}
	}
	distance, _ := w.offWay(at, leader)
	return distance < touch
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
		for _, p := range m.Way.points[sort.SearchFloat64s(m.Way.lengths, m.Along):] {
			reach(p)
		}
	}
	reach(n.goal(i))
	return distance, distance == own
}

// sendAway finds a robot its refuge from a leader, and reports whether there is one.
func (w *worker) sendAway(j, leader int) bool {
	m, lead := &w.memory[j], &w.robots[leader]
	from := w.robots[j].Position
	touch := w.Radii[j] + w.Radii[leader] + w.Margin
	// Beyond the leader's target it would be on the wrong side again.
	w.discs = append(w.discs[:0],
		route.Disc{Centre: lead.Position, Radius: min(touch, lead.Position.Sub(from).Norm()), Toll: 10 * touch},
		route.Disc{Centre: lead.Target, Radius: min(touch, lead.Target.Sub(from).Norm()), Toll: 1000 * touch},
	)
	refuge := func(at plane.Vec) bool {
		if distance, _ := w.offWay(at, leader); distance < 1.1*touch {
			return false
		}
		w.hits = w.grid.Near(w.hits, at, touch)
		return !slices.ContainsFunc(w.hits, func(h grid.Hit) bool { return h.Index != j && w.intents[h.Index].parked })
	}
	points := w.finder.Find(route.Trip{From: from, To: from, Radius: w.Radii[j], Margin: w.Margin, Avoid: w.discs, Refuge: refuge})
	if points == nil {
		m.Rest = 10 * w.Time
		return false
	}
	m.Redirect(newWay(points, 0))
	if m.Errand.Leader != leader+1 {
		m.Errand = Errand{Leader: leader + 1, Left: w.memory[leader].Left, Time: 8 * w.Time}
	}
	m.Errand.Refuge = points[len(points)-1]
	return true
}

// runErrands ends those that are done, and moves refuges that the leader's way has come to cover.
func (w *worker) runErrands() {
	for j := range w.memory {
		m := &w.memory[j]
		e := &m.Errand
		if e.Leader == 0 {
			continue
		}
		leader := e.Leader - 1
		touch := w.Radii[j] + w.Radii[leader] + w.Margin
		// The time runs out fast where nothing moves.
		speed := max(w.robots[j].Velocity.Norm(), w.robots[leader].Velocity.Norm())
		e.Time -= w.Dt * math.Max(1-speed/(0.3*w.Cruise), 0.1)
		distance, passed := w.offWay(e.Refuge, leader)
		_, behind := w.offWay(w.robots[j].Position, leader)
		done := passed && behind && w.memory[leader].Left < e.Left-touch || w.intents[leader].parked
		if done || e.Time <= 0 || distance < touch && !w.sendAway(j, leader) {
			*e = Errand{}
			m.Way = nil
			m.Rank = 0
			m.Insist = 0
			w.plan(j, nil)
		} else if !w.intents[j].parked {
			m.Rank = math.Nextafter(w.memory[leader].Rank, math.Inf(1))
			m.Insist = w.Time
		}
	}
}
