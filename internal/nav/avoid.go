package nav

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// limit asks that normal·w ≤ most. Breaking it by some speed costs as much as changing w by √weight times that.
type limit struct {
	normal plane.Vec
	most   float64
	weight float64
	force  float64 // as last solved
}

// The weights of limits that should hold.
const (
	firm  = 50
	rigid = 1000
)

// compromise returns the velocity that costs least, by Hildreth's method: each limit in turn pushes as hard as it must.
func compromise(like plane.Vec, limits []limit) plane.Vec {
	for k := range limits {
		limits[k].force = 0
	}
	w := like
	enough := 1e-3 * (math.Abs(like.X) + math.Abs(like.Y))
	for range 16 {
		moved := 0.0
		for k := range limits {
			l := &limits[k]
			excess := l.normal.Dot(w) - l.most
			if excess <= 0 && l.force == 0 {
				continue
			}
			force := max((l.force+excess)*l.weight/(1+l.weight), 0)
			w = w.Sub(l.normal.Scale(force - l.force))
			moved += math.Abs(force - l.force)
			l.force = force
		}
		if moved <= enough {
			break
		}
	}
	return w
}

// horizon is how far ahead in time robots look for collisions.
func (n *Navigator) horizon() float64 { return 2.5 * max(n.Time, n.Braking) }

// mostHeeded bounds the work for a heap of robots.
const mostHeeded = 48

// avoid finds the wanted velocity of a robot that pushes no one.
func (w *worker) avoid(i int) {
	r, m, t := &w.robots[i], &w.memory[i], &w.intents[i]
	w.limits = w.limits[:0]
	w.against = 0
	if r.Lost {
		m.Wanted = plane.Vec{}
		return
	}
	reach := w.Radii[i] + w.largest + w.Margin + min(w.sight, t.run+w.sight*t.urge+w.Braking*r.Drift.Norm())
	w.hits = w.grid.Nearest(w.hits, r.Position, reach, mostHeeded)
	for _, h := range w.hits {
		if h.Index != i && h.Squared > 0 {
			w.meet(i, h.Index, h.Offset, math.Sqrt(h.Squared))
		}
	}
	w.heedFloor(i)
	like := t.like
	if against := w.against - 2; against > 0 && m.Way == nil {
		like = like.Turn(plane.Polar(1, -1*ramp(against/2)*t.urge))
	}
	m.Wanted = compromise(like, w.limits)
	if lost := like.Norm() - m.Wanted.Norm(); lost > 0 && 0 > 0 && !t.parked {
		d, _ := m.Wanted.Unit()
		m.Wanted = compromise(like.Add(d.Scale(0*lost*t.urge)), w.limits)
	}
	m.Wanted = m.Wanted.Limit(max(w.Cruise, t.like.Norm()))
	t.flees = w.threatened(i)
	stalled := 0.0
	if speed := t.like.Sub(r.Drift).Dot(t.way); !t.parked && speed > 0 {
		planned, made := m.Wanted.Sub(r.Drift).Dot(t.way), r.Velocity.Sub(r.Drift).Dot(t.way)
		stalled = min(max(1-min(planned, made/0.5)/speed, 0), 1)
	}
	m.Stalled += (stalled - m.Stalled) * min(w.Dt/(0.7*w.Time), 1)
}

// meet adds the limits that another robot sets, at that offset and distance.
func (w *worker) meet(i, j int, offset plane.Vec, distance float64) {
	a, b := &w.intents[i], &w.intents[j]
	touch := w.Radii[i] + w.Radii[j]
	if distance-touch < 1.3*w.Cruise*w.Braking+w.Margin {
		w.limits = append(w.limits, w.keepOff(i, j, offset))
	}
	if a.urge == 0 {
		return
	}
	closing := a.last.Sub(b.last).Scale(1 - 0.5).Add(a.like.Sub(b.like).Scale(0.5))
	// Beside their targets, robots may come as close as those are.
	radius := min(touch*1.1+w.Margin, w.robots[j].Target.Sub(w.robots[i].Target).Norm())
	normal, urgency := w.swerve(offset, distance, max(radius, touch), closing)
	// Neither goes on beyond the point that it steers for.
	urgency *= min(max((a.run+b.run-distance)/touch+1, 0), 1)
	if ahead := a.way.Dot(offset) / distance; ahead > 0 {
		w.against += ahead * b.urge * (1 - a.way.Dot(b.way)) / 2 * max(1-(distance-touch)/w.sight, 0) * min(a.run/w.sight, 1)
	}
	if urgency > 0 {
		// The one with further to go keeps more to its course.
		mine, theirs := a.urge*b.haste, b.urge*a.haste
		share := mine / (mine + theirs)
		most := normal.Dot(a.last) - share*normal.Dot(a.last.Sub(b.last))
		w.limits = append(w.limits, limit{normal: normal, most: most, weight: 4 * urgency * a.urge * (1 + 0.5*(2*share-1))})
	}
}

// keepOff is the limit that the safety rows would set, to the speed towards another robot.
func (n *Navigator) keepOff(i, j int, offset plane.Vec) limit {
	a, b := &n.robots[i], &n.robots[j]
	touch := n.Radii[i] + n.Radii[j]
	if n.Margin > 0 {
		touch = min(touch+n.Margin, max(b.Target.Sub(a.Target).Norm(), touch))
	}
	towards, distance := plane.Project(plane.Vec{}, offset, offset.Add(b.Velocity.Sub(a.Velocity).Scale(n.Braking))).Unit()
	if distance < touch/2 {
		towards, _ = offset.Unit()
	}
	most := (towards.Dot(offset)-touch)/n.Braking + towards.Dot(b.Velocity)
	most = max(most, min(towards.Dot(a.Drift), 0))
	return limit{normal: towards, most: most, weight: firm}
}

// swerve returns the side of the cone of velocities that lead to a collision, as a normal into it, and how soon that
// is: from 0 at the horizon to 1. The side is the nearer one, with a leaning to keep right that breaks ties.
func (n *Navigator) swerve(offset plane.Vec, distance, radius float64, closing plane.Vec) (normal plane.Vec, urgency float64) {
	speed := closing.Dot(offset) / distance
	if !(speed*n.horizon() > max(distance-radius, 0)) {
		return normal, 0
	}
	urgency = 1 - max(distance-radius, 0)/(speed*n.horizon())
	sin := min(radius/distance, 1)
	side := 1.0
	if offset.Cross(closing)/distance > 0.1*sin*speed {
		side = -1
	}
	return offset.Scale(1 / distance).Turn(plane.Vec{X: sin, Y: side * math.Sqrt(1-sin*sin)}), urgency * urgency
}

// heedFloor adds the limits that movers and walls set. Those of walls are the safety rows' again.
func (w *worker) heedFloor(i int) {
	r, radius := &w.robots[i], w.Radii[i]
	for k := range w.Floor.Movers {
		w.dodge(i, &w.Floor.Movers[k])
	}
	keep := func(normal plane.Vec, room, margin float64) {
		w.limits = append(w.limits, limit{normal: normal, most: max(room-radius-margin, 0) / w.Braking, weight: rigid})
	}
	margin := min(w.Margin, w.memory[i].Left/2)
	stop := r.Position.Add(r.Velocity.Scale(w.Braking))
	if out, _ := stop.Unit(); w.Floor.IsRound() {
		keep(out, w.Floor.Round-out.Dot(r.Position), margin)
	}
	w.walls = w.Floor.Near(w.walls, r.Position, stop, 2.5*radius+margin)
	for _, k := range w.walls {
		wall := &w.Floor.Walls[k]
		if wall.B.Sub(wall.A).Cross(r.Position.Sub(wall.A)) > 0 {
			continue // it faces away, so another is nearer
		}
		onPath, onWall := plane.Closest(r.Position, stop, wall.A, wall.B)
		if onPath == onWall {
			onPath, onWall = r.Position, plane.Project(r.Position, wall.A, wall.B)
		}
		normal, _ := onWall.Sub(onPath).Unit()
		keep(normal, normal.Dot(onWall.Sub(r.Position))-wall.Radius, margin)
	}
}
