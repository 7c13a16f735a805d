package control

import (
	"math"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// keepOnFloor adds a robot's rows for the arena and the obstacles.
func (s *worker) keepOnFloor(r *robotLP) {
	f := s.floor
	if f.IsRound() {
		s.keepInside(r)
	}
	for k := range f.Movers {
		s.keepAhead(r, &f.Movers[k])
		s.keepOutOfLane(r, &f.Movers[k])
	}
	if f.Solid(r.position) { // the walls' rows would keep it in there
		r.overlaps = true
		return
	}
	s.walls = f.Near(s.walls, r.position, r.stop, r.radius+r.reach+max(s.margin, s.kept))
	for _, k := range s.walls {
		s.keepClear(r, &f.Walls[k])
	}
}

// keepClear holds the stopping point on the segment's side of a wall, across their nearest points.
func (s *worker) keepClear(r *robotLP, wall *floor.Wall) {
	onPath, onWall := plane.Closest(r.position, r.stop, wall.A, wall.B)
	normal, distance := onWall.Sub(onPath).Unit()
	gap := distance - wall.Radius - r.radius
	if gap < -2*sim.Touch {
		r.overlaps = true
		direction, apart := plane.Project(r.position, wall.A, wall.B).Sub(r.position).Unit()
		if distance < apart-sim.Touch && (distance == 0 || r.belief.Ideal) {
			r.closing = true
		}
		if distance == 0 {
			normal = direction
		}
	}
	margin := s.kept
	if margin > 0 {
		target := r.belief.Target
		margin = s.marginAt(plane.Project(target, wall.A, wall.B).Sub(target).Norm()-wall.Radius-r.radius, r)
	}
	room := max(gap-max(s.margin, margin), 0) + normal.Dot(onPath.Sub(r.stop))
	s.limit(r, normal, room)
	if back := s.comeback(gap, margin); back > 0 {
		s.push(r, normal, room, 2*back)
	}
}

// keepAhead keeps the stopping point from where a mover will be by then. The mover does not brake, so
// standing still may not be enough: the robot is then pushed, as far as its other rows allow.
func (s *worker) keepAhead(r *robotLP, m *floor.Mover) {
	from := m.At(s.time).Sub(r.position)
	to := m.At(s.time + s.tau).Sub(r.stop)
	normal, distance := plane.Project(plane.Vec{}, from, to).Unit()
	gap := distance - m.Radius - r.radius
	if gap < -2*sim.Touch {
		r.overlaps = true
	}
	if distance == 0 {
		normal, _ = m.Velocity.Left().Unit()
	}
	room := normal.Dot(to) - m.Radius - r.radius - max(s.margin, s.kept) + normal.Dot(m.Velocity)*s.world.Dt
	s.limit(r, normal, room)
	if room < 0 {
		s.push(r, normal, 0, -room)
	}
}

// keepOutOfLane keeps a stopping point that is clear of the ground that a mover is about to sweep from entering it.
// Braking would not save a robot there, and its neighbours' rows may leave it no way back.
func (s *worker) keepOutOfLane(r *robotLP, m *floor.Mover) {
	onLane := plane.Project(r.stop, m.At(s.time+s.tau), m.At(s.time+3*s.tau))
	normal, distance := onLane.Sub(r.stop).Unit()
	if gap := distance - m.Radius - r.radius; gap > 0 {
		s.limit(r, normal, gap-max(s.margin, s.kept))
	}
}

// keepInside holds the stopping point within chords of a round wall. The chords
// meet straight out from it, so a robot may start or park touching the wall,
// and they are just long enough to cover its reach, whatever the arena's size.
func (s *worker) keepInside(r *robotLP) {
	wall := s.floor.Round - r.radius
	out, distance := r.stop.Unit()
	if distance > wall+2*sim.Touch {
		r.overlaps = true
		leaving := distance > r.position.Norm()+sim.Touch
		r.closing = r.closing || leaving && r.belief.Ideal
	}
	margin := s.kept
	if margin > 0 {
		margin = s.marginAt(wall-r.belief.Target.Norm(), r)
	}
	if back := s.comeback(wall-distance, margin); back > 0 {
		s.push(r, out, 0, 2*back)
	}
	wall = max(wall-max(s.margin, margin), distance)
	if distance+r.reach <= wall {
		return
	}
	if distance == 0 {
		out = plane.Vec{X: 1}
	}
	// The wall at twice this angle from out is r.reach away.
	sin2 := (r.reach*r.reach - (wall-distance)*(wall-distance)) / (4 * wall * distance)
	if !(sin2 < 0.5) { // a tiny arena: close the chords to a square
		sin2 = 0.5
		for _, y := range [...]float64{-1, 1} {
			s.limit(r, out.Turn(plane.Vec{X: -math.Sqrt2 / 2, Y: y * math.Sqrt2 / 2}), (wall+distance)*math.Sqrt2/2)
		}
	}
	sin, cos := math.Sqrt(max(sin2, 0)), math.Sqrt(1-sin2)
	s.limit(r, out.Turn(plane.Vec{X: cos, Y: sin}), (wall-distance)*cos)
	s.limit(r, out.Turn(plane.Vec{X: cos, Y: -sin}), (wall-distance)*cos)
}
