package nav

import (
	"math"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// heedFloor adds the limits that movers and walls set. It returns the seconds until a mover would hit the robot where it is.
func (w *worker) heedFloor(t *intent) (impact float64) {
	impact = math.Inf(1)
	for k := range w.Floor.Movers {
		impact = min(impact, w.dodge(t, &w.Floor.Movers[k]))
	}
	margin := w.Margin
	if t.left < 2*margin { // its target may lie in the margin
		margin = t.left / 2
	}
	// These are the safety rows' again, so that the wanted velocity is one that they allow.
	keep := func(normal plane.Vec, room float64) {
		w.limits = append(w.limits, limit{normal: normal, most: max(room-t.radius-margin, 0) / w.Braking, weight: rigid})
	}
	stop := t.Position.Add(t.Velocity.Scale(w.Braking))
	if free := w.Floor.Round - t.radius - 2*w.close; free < 0 || stop.Dot(stop) > free*free {
		out, _ := stop.Unit()
		keep(out, w.Floor.Round-out.Dot(t.Position))
	}
	w.walls = w.Floor.Near(w.walls, t.Position, stop, 2.5*t.radius+margin)
	for _, k := range w.walls {
		wall := &w.Floor.Walls[k]
		if wall.Hides(t.Position) {
			continue
		}
		onPath, onWall := plane.Closest(t.Position, stop, wall.A, wall.B)
		if onPath == onWall {
			onPath, onWall = t.Position, plane.Project(t.Position, wall.A, wall.B)
		}
		normal, _ := onWall.Sub(onPath).Unit()
		keep(normal, normal.Dot(onWall.Sub(t.Position))-wall.Radius)
	}
	return impact
}

// dodge adds the limits that a mover sets. It returns the seconds until that would hit the robot where it is, or +Inf.
//
// A mover does not give way, and a robot that crosses just ahead of one may be held up there. So
// robots keep out of the lane that it will soon sweep, and those that are in it have the right of way.
func (w *worker) dodge(t *intent, mover *floor.Mover) (impact float64) {
	centre := mover.At(w.time)
	heading, speed := mover.Velocity.Unit()
	towards, distance := centre.Sub(t.Position).Unit()
	touch := t.radius + mover.Radius + w.Margin
	wide := touch + t.radius/2
	length := wide + speed*(3*w.horizon+2*wide/w.Cruise)
	if distance == 0 || distance > length+w.sight {
		return math.Inf(1)
	}
	if normal, urgency := w.swerve(towards.Scale(distance), distance, wide, t.course.Sub(mover.Velocity)); urgency > 0 {
		w.limits = append(w.limits, limit{normal: normal, most: normal.Dot(mover.Velocity), weight: 4 * urgency})
	}
	w.limits = append(w.limits, limit{normal: towards, most: 2*(distance-touch)/w.Time + towards.Dot(mover.Velocity), weight: firm})

	ahead := -distance * heading.Dot(towards)
	if ahead <= 0 || ahead >= length {
		return math.Inf(1)
	}
	across := heading.Cross(t.Position.Sub(centre))
	side := math.Copysign(1, across+heading.Cross(t.Velocity)*w.Time/4)
	if math.Abs(across) < touch {
		side = w.roomierSide(centre.Add(heading.Scale(ahead)), heading.Left().Scale(touch), side, 1.1*t.radius)
	}
	room := side*across - wide
	// A robot answers late, and once it would stop in the lane, those behind keep it from backing out.
	late := w.Time / 2 * max(-side*heading.Cross(t.Velocity), 0)
	most := max(room-late, 0) / w.Braking
	if room < 0 {
		most = max(3*room/w.Time, -w.Cruise)
	}
	fade := square(square(unit(3 * (1 - ahead/length))))
	w.limits = append(w.limits, limit{normal: heading.Left().Scale(-side), most: most, weight: 4 * firm * fade})
	if room > -t.radius/4 {
		return math.Inf(1)
	}
	return max(ahead-touch, 0) / speed
}

// roomierSide returns the side, 1 or −1, unless middle + side·step is a better place for a robot on the other.
func (n *Navigator) roomierSide(middle, step plane.Vec, side, radius float64) float64 {
	if n.unfit(middle.Sub(step.Scale(side)), radius) < n.unfit(middle.Add(step.Scale(side)), radius) {
		return -side
	}
	return side
}

// unfit counts the movers that will soon sweep a place. Where the robot does not fit at all, it is more than that.
func (n *Navigator) unfit(at plane.Vec, radius float64) (count int) {
	if n.Floor.FixedGap(at, radius, 0).Collides() {
		return math.MaxInt
	}
	for k := range n.Floor.Movers {
		mover := &n.Floor.Movers[k]
		nearest := plane.Project(at, mover.At(n.time), mover.At(n.time+6*n.horizon))
		if nearest.Sub(at).Norm() < mover.Radius+radius {
			count++
		}
	}
	return count
}
