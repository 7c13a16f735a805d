package nav

import (
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

const (
	// mostAvoided is the most parked robots that a detour heeds.
	mostAvoided = 40
	// toll is how much longer a detour may be, in robots' widths, for each parked robot that it spares.
	toll = 20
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

// findParked stores the parked robots round one in w.discs, and reports whether any is in its way.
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
	for _, h := range w.hits {
		other := &w.robots[h.Index]
		parked := other.Drift == plane.Vec{} && other.Target.Sub(other.Position).Norm() < w.Radii[h.Index]/2
		if h.Index == i || !parked && !other.Lost || len(w.discs) == mostAvoided {
			continue
		}
		touch := w.Radii[i] + w.Radii[h.Index]
		d := route.Disc{Centre: other.Position, Toll: toll * touch}
		// Its own place and its target are not in the disc, however near.
		d.Radius = min(touch+w.Margin, 0.999*h.Offset.Norm(), 0.999*r.Target.Sub(d.Centre).Norm())
		if other.Lost {
			d.Toll *= 100
		}
		w.discs = append(w.discs, d)
		inTheWay = inTheWay || plane.Project(h.Offset, plane.Vec{}, bearing).Sub(h.Offset).Norm() < d.Radius
	}
	return inTheWay
}
