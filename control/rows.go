package control

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// constrain builds every robot's bounds and rows for this state. It reports false if ctx ended first.
func (s *Safe) constrain(ctx context.Context, state []float64) bool {
	if len(s.robots) == 0 {
		return true
	}
	s.each(func(_ *worker, i int) { s.measure(&s.robots[i], i, state) })
	extent := floats.Max(s.extents) + max(s.margin, s.kept)
	s.grid.Sort(s.middles, 3*extent)
	// A robot that must brake leaves its course, so those near it need other rows.
	for again := true; again && ctx.Err() == nil; {
		s.each(func(w *worker, i int) { w.surround(ctx, i, extent) })
		again = false
		for i := range s.robots {
			if r := &s.robots[i]; r.closing && !r.unsafe {
				r.unsafe = true
				again = true
			}
		}
	}
	return ctx.Err() == nil
}

// surround builds the rows of one robot, for others of at most that extent. It writes to no other robot.
func (s *worker) surround(ctx context.Context, i int, extent float64) {
	r := &s.robots[i]
	r.rows = r.rows[:0]
	r.pushes = r.pushes[:0]
	r.overlaps = false
	if r.unsafe && r.belief.Ideal || len(s.hits) > 1000 && ctx.Err() != nil {
		return // it stays on its segment without rows
	}
	s.keepOnFloor(r)
	margin := max(s.margin, s.kept)
	s.hits = s.grid.Near(s.hits, plane.At(s.middles, i), s.extents[i]+extent)
	for _, h := range s.hits {
		if reach := s.extents[i] + s.extents[h.Index] + margin; h.Index != i && h.Squared <= reach*reach {
			s.keepApart(r, &s.robots[h.Index], i < h.Index)
		}
	}
}

// measure finds a robot's segment, its braking input and the bounds on its acceleration.
func (s *Safe) measure(r *robotLP, i int, state []float64) {
	w := s.world
	lag := s.tau + w.Dt/2
	allowed := box{plane.Vec{X: w.MinInput, Y: w.MinInput}, plane.Vec{X: w.MaxInput, Y: w.MaxInput}}
	r.position = plane.At(state, i)
	r.velocity = plane.At(state, len(s.robots)+i)
	r.closing = false
	r.belief = &s.ideal
	if s.beliefs != nil {
		r.belief = &s.beliefs[i]
	}
	braking := min(-w.MinInput, w.MaxInput)
	r.stop = r.position.Add(r.velocity.Scale(s.tau))
	if b := r.belief; !b.Ideal {
		braking = min(braking, max(b.Braking, 0))
		r.position = b.Origin
		r.velocity = b.Velocity
		r.stop = b.Stop(s.tau)
	}
	v := r.velocity
	top := braking * lag // at this speed u_b is all that the robot can do
	r.brake = allowed.clamp(v.Scale(-1 / lag))
	r.unsafe = r.belief.Ideal && max(math.Abs(v.X), math.Abs(v.Y)) > top*(1+1e-9)
	r.bounds = box{
		allowed.clamp(plane.Vec{X: -top - v.X, Y: -top - v.Y}.Scale(1 / w.Dt)),
		allowed.clamp(plane.Vec{X: top - v.X, Y: top - v.Y}.Scale(1 / w.Dt)),
	}
	below, above := r.brake.Sub(r.bounds.lower), r.bounds.upper.Sub(r.brake)
	r.reach = s.shift * plane.Vec{X: max(below.X, above.X), Y: max(below.Y, above.Y)}.Norm()
	s.extents[i] = r.radius + r.stop.Sub(r.position).Norm()/2 + r.reach
	r.position.Add(r.stop).Scale(0.5).Put(s.middles, i)
}

// limit lets the stopping point of r move at most room along the unit normal.
func (s *worker) limit(r *robotLP, normal plane.Vec, room float64) {
	if room >= r.reach {
		return
	}
	if len(r.rows) >= manyRows && len(r.rows) == cap(r.rows) {
		r.rows = s.outline.essential(r.bounds, r.rows)
		r.rows = slices.Grow(r.rows, len(r.rows)) // or the next row would prune again
	}
	r.rows = append(r.rows, row{normal, normal.Dot(r.brake) + max(room, 0)/s.shift})
}

// manyRows is the count from which a robot's redundant rows are dropped. With long
// steps every other robot is within reach, but only the nearest few bound its input.
const manyRows = 32

// push asks a robot's stopping point to come back from a normal by a distance, of which it has some room to spare.
func (s *Safe) push(r *robotLP, normal plane.Vec, room, distance float64) {
	if distance > room && len(r.pushes) < manyRows {
		room = max(room, 0)
		r.pushes = append(r.pushes, push{row{normal, normal.Dot(r.brake) + room/s.shift}, distance / s.shift})
	}
}

// comeback returns how far to move in one step, out of a margin or an overlap.
func (s *Safe) comeback(gap, margin float64) float64 {
	if gap < -2*sim.Touch {
		return (s.margin-gap)/2 + margin/4
	}
	return max(margin-gap-2*sim.Touch, 0) / 4
}

// marginAt returns the margin for robots whose targets have that gap. Once they are nearly there, it gives way to the targets.
func (s *Safe) marginAt(targetGap float64, robots ...*robotLP) float64 {
	if targetGap < -2*sim.Touch { // a lost robot covers the target
		return s.kept
	}
	leeway, furthest := 0.0, 0.0
	for _, r := range robots {
		distance := r.belief.Target.Sub(r.position).Norm()
		if distance > s.kept+r.radius {
			return s.kept
		}
		if !r.belief.Lost {
			leeway += s.leeway
			furthest = max(furthest, distance)
		}
	}
	// Along a row of robots the leeway would add up, so it ends where one of them is that far off.
	return min(s.kept, targetGap+leeway*min(max(3*(1-furthest/s.leeway), 0), 1))
}

// abreast reports whether two robots may count on braking alike. A real one may stop short, so a follower keeps
// clear of its whole segment, unless both are in a formation, which could not travel at such distances.
func (s *Safe) abreast(a, b *robotLP) bool {
	if a.unsafe || b.unsafe {
		return false
	}
	return s.kept == 0 && a.belief.Ideal && b.belief.Ideal || a.belief.Escorts(b.belief, s.tau)
}

// between returns the direction from a to b where they come nearest, the distance there, and by how
// much each stopping point falls short of that place.
func (s *Safe) between(a, b *robotLP) (normal plane.Vec, distance, spareA, spareB float64) {
	if s.abreast(a, b) {
		stop := b.stop.Sub(a.stop)
		normal, distance = plane.Project(plane.Vec{}, b.position.Sub(a.position), stop).Unit()
		if distance-a.radius-b.radius >= -2*sim.Touch {
			spare := (normal.Dot(stop) - distance) / 2
			return normal, distance, spare, spare
		}
	}
	onA, onB := plane.Closest(a.position, a.stop, b.position, b.stop)
	normal, distance = onB.Sub(onA).Unit()
	return normal, distance, normal.Dot(onA.Sub(a.stop)), normal.Dot(b.stop.Sub(onB))
}

// keepApart gives a robot half of the slack between it and another, or all of it where that one is lost.
// Both work it out in the same order, so that they agree to the bit.
func (s *worker) keepApart(r, other *robotLP, first bool) {
	a, b := other, r
	if first {
		a, b = r, other
	}
	normal, distance, spare, spareB := s.between(a, b)
	diameter := a.radius + b.radius
	gap := distance - diameter
	if gap < -2*sim.Touch {
		r.overlaps = true
		direction, apart := b.position.Sub(a.position).Unit()
		// Robots that are closing in brake. Once they no longer are, they can work themselves free.
		if distance < apart-sim.Touch && (distance == 0 || a.belief.Ideal && b.belief.Ideal) {
			r.closing = true
		}
		if distance == 0 {
			normal = cmp.Or(direction, plane.Vec{X: 1})
		}
	}
	if !first {
		normal = normal.Scale(-1)
		spare = spareB
	}
	margin := s.kept
	if margin > 0 {
		margin = s.marginAt(a.belief.Target.Sub(b.belief.Target).Norm()-diameter, a, b)
	}
	share := 0.5
	if other.belief.Lost {
		share = 1
	}
	room := share*max(gap-max(s.margin, margin), 0) + spare
	s.limit(r, normal, room)
	if back := s.comeback(gap, margin); back > 0 {
		s.push(r, normal, room, 2*share*back)
	}
}
