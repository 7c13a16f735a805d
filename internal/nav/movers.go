package nav

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
)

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
	if far := math.Copysign(1, heading.Cross(t.way)); w.crosses(t, heading.Left().Scale(far), wide-far*across, (ahead-wide)/speed) {
		return math.Inf(1)
	}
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

// crosses reports whether a robot will have gone so far in a direction, and so be over a lane, well within some seconds.
// Nothing may be there to hold it up. Without this, it would wait for ever at a stream of movers.
func (w *worker) crosses(t *intent, direction plane.Vec, distance, seconds float64) bool {
	share := t.way.Dot(direction)
	if distance <= 0 || share < 0.5 || share*t.left < distance+t.radius {
		return false
	}
	top := share * w.Cruise
	lack := max(top-t.Velocity.Dot(direction), 0)
	if distance/top+lack*lack/(top*w.Accel*(1-t.Weakness))+w.Time > seconds { // at half its acceleration
		return false
	}
	beyond := t.Position.Add(t.way.Scale(distance/share + t.radius))
	if w.unfit(beyond, t.radius) > 0 || !w.sees(t.Position, beyond, t.radius) {
		return false
	}
	w.beyond = w.grid.Near(w.beyond, beyond, w.largest+t.radius+w.sight)
	return !slices.ContainsFunc(w.beyond, func(h grid.Hit) bool {
		other := &w.intents[h.Slot]
		// It is in the way if its course over the next horizon comes near the robot's.
		on, off := plane.Closest(t.Position, beyond, other.Position, other.Position.Add(other.like.Scale(w.horizon)))
		return other != t && other.way.Dot(t.way) < 0.7 && off.Sub(on).Norm() < 2*(t.radius+other.radius)+w.Margin
	})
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
