package nav

import (
	"math"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
)

const (
	// mostHeeded bounds the work for a heap of robots.
	mostHeeded = 48
	// cushion widens robots that pass each other.
	cushion = 1.09
	// crowdFrom is how many robots, close ahead and head-on, make a crowd that is worth going round.
	crowdFrom = 1.4
	// widestTurn is the angle by which a robot turns right for a dense one.
	widestTurn = 1.2
)

// avoid returns the wanted velocity of a robot that pushes no one.
func (w *worker) avoid(t *intent) (wanted plane.Vec) {
	if t.Lost {
		return wanted
	}
	sight := w.sight
	if t.urge < 0.99 {
		sight = min(sight, t.run+sight*t.urge+w.Braking*t.Drift.Norm())
	}
	w.hits = w.grid.Nearest(w.hits, t.Position, t.radius+w.largest+w.Margin+sight, mostHeeded)
	w.limits = w.limits[:0]
	against := 0.0
	for k := range w.hits {
		if h := &w.hits[k]; h.Squared > 0 {
			against += w.meet(t, &w.intents[h.Slot], h)
		}
	}
	t.impact = w.heedFloor(t)

	t.bent = t.like
	if crowd := against/w.sight*unit(t.run/w.sight) - crowdFrom; crowd > 0 {
		angle := widestTurn * ramp(crowd/1.2) * t.urge
		if t.winding { // among walls there is no room for a roundabout, only for keeping right
			angle *= 0.4
		}
		t.bent = t.like.Turn(plane.Polar(1, -angle))
	}
	wanted = compromise(t.bent, w.limits)
	// It would rather go round than slow down.
	if !t.parked && wanted.Dot(wanted) < 0.96*t.bent.Dot(t.bent) {
		way, speed := wanted.Unit()
		wanted = compromise(t.bent.Add(way.Scale(0.45*(t.bent.Norm()-speed)*t.urge)), w.limits)
	}
	return wanted
}

// meet adds the limits that b sets to a. It returns how much b stands against a, from 0 to the length of sight.
func (w *worker) meet(a, b *intent, h *grid.Hit) (against float64) {
	touch := a.radius + b.radius
	if h.Squared < square(touch+w.close) {
		w.limits = append(w.limits, w.keepOff(a, b, h.Offset))
	}
	if a.parked {
		return 0
	}
	// The first test is that a crowd could come of so few.
	if ahead := a.way.Dot(h.Offset); len(w.hits) > 3 && ahead > 0 && h.Squared < square(w.sight+touch) {
		hindrance := (1 - a.way.Dot(b.way)) / 2
		if b.slowness > hindrance {
			hindrance = b.slowness
		}
		against = ahead * ((w.sight+touch)/math.Sqrt(h.Squared) - 1) * b.urge * hindrance
	}
	// Most pass far apart.
	closing := a.course.Sub(b.course)
	if h.Offset.Dot(closing) > 0 && square(h.Offset.Cross(closing)) < square(1.7*(touch+w.Margin))*closing.Dot(closing) {
		w.pass(a, b, h, closing)
	}
	return against
}

// pass adds a's share of the swerve that lets it pass b.
func (w *worker) pass(a, b *intent, h *grid.Hit, closing plane.Vec) {
	touch := a.radius + b.radius
	distance := math.Sqrt(h.Squared)
	normal, urgency := w.swerve(h.Offset, distance, w.berth(a, b, cushion*touch+w.Margin), closing)
	// Neither goes on far beyond the point that it steers for.
	urgency *= unit((a.run+b.run-distance)/touch + 2)
	if urgency == 0 {
		return
	}
	// The one with further to go keeps more to its course.
	mine, theirs := a.urge*b.haste, b.urge*a.haste
	share := mine / (mine + theirs + math.SmallestNonzeroFloat64)
	most := normal.Dot(a.last) - share*normal.Dot(a.last.Sub(b.last))
	w.limits = append(w.limits, limit{normal: normal, most: most, weight: urgency * a.urge * (24 + 72*share)})
}

// berth is the distance that two robots keep: the usual one, unless their targets are closer.
func (*Navigator) berth(a, b *intent, usual float64) float64 {
	if between := b.Target.Sub(a.Target); between.Dot(between) < usual*usual {
		return max(between.Norm(), a.radius+b.radius)
	}
	return usual
}

// keepOff is the limit that the safety rows would set, to a's speed towards b.
func (n *Navigator) keepOff(a, b *intent, offset plane.Vec) limit {
	berth := n.berth(a, b, a.radius+b.radius+n.Margin)
	towards, distance := plane.Project(plane.Vec{}, offset, offset.Add(b.Velocity.Sub(a.Velocity).Scale(n.Braking))).Unit()
	if distance < berth/2 {
		towards, _ = offset.Unit()
	}
	most := (towards.Dot(offset)-berth)/n.Braking + towards.Dot(b.Velocity)
	if most < 0 { // it need not retreat, unless its target does
		most = max(most, min(towards.Dot(a.Drift), 0))
	}
	return limit{normal: towards, most: most, weight: fair}
}

// swerve returns the side of the cone of velocities that lead to a collision, as a normal into it, and how soon that
// is: from 0 at the horizon to 1. The side is the nearer one, with a leaning to keep right that breaks ties.
func (n *Navigator) swerve(offset plane.Vec, distance, radius float64, closing plane.Vec) (normal plane.Vec, urgency float64) {
	towards := offset.Scale(1 / distance)
	speed := closing.Dot(towards)
	if !(speed > 0 && speed*n.horizon > distance-radius) {
		return normal, 0
	}
	sin := unit(radius / distance)
	cos := math.Sqrt(1 - sin*sin)
	if towards.Cross(closing) > 0.04*sin*speed {
		cos = -cos
	}
	return towards.Turn(plane.Vec{X: sin, Y: cos}), square(unit(1 - (distance-radius)/(speed*n.horizon)))
}
