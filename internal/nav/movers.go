package nav

import (
	"math"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// dodge adds the limits that a mover sets. It does not give way, so robots look twice as far ahead, and keep more room.
func (w *worker) dodge(i int, mover *floor.Mover) {
	r, radius := &w.robots[i], w.Radii[i]
	centre := mover.At(w.time)
	towards, distance := centre.Sub(r.Position).Unit()
	touch := radius + mover.Radius + w.Margin
	wide := touch + radius/2
	closing := w.intents[i].last.Add(w.intents[i].like).Scale(0.5).Sub(mover.Velocity)
	speed := max(closing.Dot(towards), -mover.Velocity.Dot(towards))
	horizon := 2*w.horizon() + 2*wide/w.Cruise
	if distance == 0 || distance-wide > max(speed, 0)*horizon {
		return
	}
	w.limits = append(w.limits, limit{normal: towards, most: (distance-touch)/w.Braking + towards.Dot(mover.Velocity) + max(speed, 0), weight: firm})
	side := math.Copysign(1, 0.1*speed*wide/distance-towards.Cross(closing)) // 1 keeps it on the left
	// Of the two sides of its path, one may be too close to a wall.
	if heading, _ := mover.Velocity.Unit(); heading.Dot(towards) < 0 {
		onPath := centre.Sub(heading.Scale(distance * heading.Dot(towards)))
		fits := func(side float64) bool {
			return !w.Floor.FixedGap(onPath.Add(heading.Left().Scale(side*touch)), radius*1.1, 0).Collides()
		}
		if !fits(side) && fits(-side) {
			side = -side
		}
	}
	sin := min(wide/distance, 1)
	normal := towards.Turn(plane.Vec{X: sin, Y: side * math.Sqrt(1-sin*sin)})
	urgency := 1 - max(distance-wide, 0)/max(speed*horizon, 1e-300)
	// Once it is too near, the robot also backs away.
	most := normal.Dot(mover.Velocity) + min(distance-wide, 0)/w.Time
	w.limits = append(w.limits, limit{normal: normal, most: most, weight: 4 * firm * urgency * urgency})
}

// threatened reports whether a mover would soon hit a robot that stood still.
func (w *worker) threatened(i int) bool {
	at := w.robots[i].Position
	for k := range w.Floor.Movers {
		mover := &w.Floor.Movers[k]
		nearest := plane.Project(at, mover.At(w.time), mover.At(w.time+1.5*w.horizon()))
		if nearest.Sub(at).Norm() < 1.25*w.Radii[i]+mover.Radius+w.Margin {
			return true
		}
	}
	return false
}
