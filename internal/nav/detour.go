package nav

import (
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

const (
	// mostAvoided is the most parked robots that a detour heeds.
	mostAvoided = 40
	// A toll is how much longer a detour may be, in robots' widths, for each robot that it spares.
	parkedToll = 20
	wreckToll  = 2000
)

// reconsider has a stalled robot look for a way round the parked ones. Where that does not help, it insists.
func (w *worker) reconsider(i int) {
	m := &w.memory[i]
	m.Insist = w.Time
	// One detour may follow another, but not on the spot, and not for ever.
	if m.Rest > 0 || m.Balked > 0 && (m.Left > m.Balked-4*w.Radii[i] || w.whim(i) < -0.7) {
		return
	}
	m.Rest = restAfterDetour * w.Time
	if w.findParked(i) && w.plan(i, w.discs) && m.Way != nil && m.Way.careful > 0 {
		m.Insist = 0
		m.Stalled = 0
		m.Balked = m.Way.end().along
	}
}

// findParked stores the parked robots and slow movers round a robot in w.discs, and reports whether any is in its way.
func (w *worker) findParked(i int) (inTheWay bool) {
	r, m := &w.robots[i], &w.memory[i]
	aim := w.goal(i)
	if m.Way != nil {
		aim = m.Way.at(m.Along)
	}
	bearing := aim.Sub(r.Position).Limit(w.sight)
	w.hits = w.grid.Nearest(w.hits, r.Position, 2*(w.largest+w.sight), 4*mostAvoided)
	grid.ByDistance(w.hits)
	w.discs = w.discs[:0]
	add := func(centre plane.Vec, touch, toll float64) {
		offset := centre.Sub(r.Position)
		// Its own place and its target are not in the disc, however near.
		radius := min(touch+w.Margin, 0.999*offset.Norm(), 0.999*r.Target.Sub(centre).Norm())
		w.discs = append(w.discs, route.Disc{Centre: centre, Radius: radius, Toll: toll * touch})
		inTheWay = inTheWay || plane.Project(offset, plane.Vec{}, bearing).Sub(offset).Norm() < radius
	}
	for _, h := range w.hits {
		other := &w.robots[h.Index]
		touch := w.Radii[i] + w.Radii[h.Index]
		switch {
		case h.Index == i || len(w.discs) == mostAvoided:
		case other.Lost:
			add(other.Position, touch, wreckToll)
		case other.Drift == plane.Vec{} && other.Target.Sub(other.Position).Norm() < w.Radii[h.Index]/2:
			add(other.Position, touch, parkedToll)
		}
	}
	for k := range w.Floor.Movers {
		mover := &w.Floor.Movers[k]
		centre := mover.At(w.time)
		wait := 2 * w.Cruise / mover.Velocity.Norm() // the toll that equals waiting for it to pass
		if wait > parkedToll && centre.Sub(r.Position).Norm() < mover.Radius+2*(w.largest+w.sight) {
			add(centre, w.Radii[i]+mover.Radius, min(wait, wreckToll))
		}
	}
	return inTheWay
}
