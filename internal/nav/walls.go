package nav

import (
	"math"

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
