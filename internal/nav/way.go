package nav

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

// Way is a chain of straight lines. It never changes.
type Way struct {
	points  []plane.Vec
	lengths []float64 // from the start to each point
	careful float64   // the length of its first part, which goes round robots and must not be cut short
}

func newWay(points []plane.Vec, careful float64) *Way {
	w := &Way{points: points, lengths: make([]float64, len(points)), careful: careful}
	for k := 1; k < len(points); k++ {
		w.lengths[k] = w.lengths[k-1] + points[k].Sub(points[k-1]).Norm()
	}
	return w
}

func (w *Way) length() float64 { return w.lengths[len(w.lengths)-1] }

func (w *Way) end() plane.Vec { return w.points[len(w.points)-1] }

// at returns the point so far along.
func (w *Way) at(along float64) plane.Vec {
	k := sort.SearchFloat64s(w.lengths, along)
	switch k {
	case 0:
		return w.points[0]
	case len(w.points):
		return w.end()
	}
	share := (along - w.lengths[k-1]) / (w.lengths[k] - w.lengths[k-1])
	return w.points[k-1].Add(w.points[k].Sub(w.points[k-1]).Scale(share))
}

// Plan gives each robot its way from scratch. It returns the first robot that has none, or −1.
func (n *Navigator) Plan(ctx context.Context, robots []Robot, memory []Memory) int {
	n.robots = robots
	n.memory = memory
	found := make([]bool, len(robots))
	n.each(func(w *worker, i int) { found[i] = ctx.Err() == nil && w.plan(i, nil) })
	n.memory = nil
	return slices.Index(found, false)
}

// plan looks for a new way, and reports whether there is one.
func (w *worker) plan(i int, avoid []route.Disc) bool {
	r, m := &w.robots[i], &w.memory[i]
	points := w.finder.Find(route.Trip{From: r.Position, To: w.goal(i), Radius: w.Radii[i], Margin: w.Margin, Avoid: avoid})
	if points == nil {
		m.Rest = 10 * w.Time
		return false
	}
	m.Way = nil
	m.Along = 0
	if len(points) > 2 {
		m.Way = newWay(points, 0)
		for k, p := range points[:len(points)-1] {
			if slices.ContainsFunc(avoid, func(d route.Disc) bool { return p.Sub(d.Centre).Norm() < 1.3*d.Radius }) {
				m.Way.careful = m.Way.lengths[k] + 2*w.Radii[i]
			}
		}
	}
	return true
}

// intend finds what a robot would do alone.
func (w *worker) intend(ctx context.Context, i int) {
	r, m, radius := &w.robots[i], &w.memory[i], w.Radii[i]
	m.Rest = max(m.Rest-w.Dt, 0)
	m.Insist = max(m.Insist-w.Dt, 0)
	if m.Stalled > 0.55 && m.Insist == 0 && ctx.Err() == nil {
		w.reconsider(i)
	}
	aim, left, visible := w.follow(i)
	if !visible && m.Rest < 3*w.Time && ctx.Err() == nil && w.plan(i, nil) {
		aim, left, _ = w.follow(i)
	}
	way, run := aim.Sub(r.Position).Unit()
	speed := w.pace(r, left)
	if run < left {
		speed = min(speed, w.pace(r, 1.0*run+1*radius))
	}
	home := 0.15 * radius
	t := intent{way: way, run: run, last: m.Wanted, parked: left < home || r.Lost}
	if !t.parked {
		t.urge = ramp((left - home) / (1 * radius))
	}
	t.like = way.Scale(speed)
	if m.Way == nil && m.Errand.Leader == 0 && r.Drift != (plane.Vec{}) {
		t.like = t.like.Add(r.Drift).Limit(max(w.Cruise, r.Drift.Norm()+w.Cruise/4))
	}
	if r.Lost {
		t.like = plane.Vec{}
	}
	if m.Errand.Leader == 0 {
		m.Left = left
	}
	t.haste = square(square(left + radius))
	if !m.Known {
		m.Known = true
		m.Rank = 1000 + 1*left/w.Cruise
		m.Best = left
		t.last = t.like
	}
	m.Rank += w.Dt
	if t.parked {
		m.Rank = 0
		m.Insist = 0
	}
	w.intents[i] = t
}

// pace is the speed for a distance to go: the cruising speed, then even braking, and last a steady approach without overshoot.
func (n *Navigator) pace(r *Robot, left float64) float64 {
	braking := 0.75 * n.Accel * (1 - r.Weakness)
	gentle := braking * n.Time / 2.7
	speed := 2 * braking * left / (math.Sqrt(2*braking*left+gentle*gentle) + gentle)
	// The corner where braking begins is rounded off.
	over := speed / n.Cruise
	switch {
	case over > 1.25:
		return n.Cruise
	case over > 0.75:
		return n.Cruise * (1 - (1.25-over)*(1.25-over))
	}
	return speed
}

// follow returns the point to steer for, which slides along the way as far as the robot can see it, and the length left.
func (w *worker) follow(i int) (aim plane.Vec, left float64, visible bool) {
	r, m, radius := &w.robots[i], &w.memory[i], w.Radii[i]
	ahead := 1.5*w.Cruise*w.Braking + 2*radius
	goal := w.goal(i)
	if m.Way != nil && goal.Sub(m.Way.end()).Norm() > m.Left/4+radius {
		m.Way = nil // the target has moved on
	}
	room, _ := w.Floor.Nearest(r.Position, 2*radius+w.Margin)
	tight := 0.8 * min(room, radius)
	if m.Way == nil {
		straight := goal.Sub(r.Position)
		left = straight.Norm()
		return goal, left, len(w.Floor.Walls) == 0 || left < radius/2 || w.sees(r.Position, r.Position.Add(straight.Limit(ahead)), tight)
	}
	if m.Along < m.Way.careful {
		ahead = 2 * radius
	}
	stride := 2*w.Cruise*w.Dt + radius/8
	aim = m.Way.at(m.Along)
	visible = false
	for range 3 {
		next := m.Way.at(m.Along + stride)
		offset := next.Sub(r.Position).Norm()
		if offset > ahead && offset > aim.Sub(r.Position).Norm() {
			break
		}
		if offset > radius && !w.sees(r.Position, next, min(room*0.99, radius*1.25+w.Margin)) &&
			(offset > 3*radius || !w.sees(r.Position, next, min(room*0.99, radius+w.Margin))) {
			break
		}
		m.Along += stride
		aim = next
		visible = true
		if offset > ahead/3 {
			break
		}
	}
	for back := stride; !visible && back < 4*ahead; back *= 2 {
		if visible = w.sees(r.Position, aim, tight); !visible {
			m.Along = max(m.Along-back, 0)
			aim = m.Way.at(m.Along)
		}
	}
	if m.Along >= m.Way.length() {
		m.Way = nil
		return goal, goal.Sub(r.Position).Norm(), true
	}
	run := aim.Sub(r.Position).Norm()
	return aim, run + m.Way.length() - m.Along, visible
}

func (n *Navigator) sees(from, to plane.Vec, clearance float64) bool {
	return n.Floor.Clearance(from, to, clearance, clearance) >= clearance
}

// mostAvoided is the most parked robots that a detour heeds.
const mostAvoided = 40

// reconsider has a stalled robot look for a way round the parked ones. If it has just done that, it insists.
func (w *worker) reconsider(i int) {
	r, m, radius := &w.robots[i], &w.memory[i], w.Radii[i]
	m.Insist = w.Time
	if m.Rest > 0 {
		return
	}
	m.Rest = 3 * w.Time
	w.hits = w.grid.Nearest(w.hits, r.Position, 2*w.largest+2*w.sight, 4*mostAvoided)
	slices.SortFunc(w.hits, func(a, b grid.Hit) int { return cmp.Or(cmp.Compare(a.Squared, b.Squared), a.Index-b.Index) })
	w.discs = w.discs[:0]
	inTheWay := false
	for _, h := range w.hits {
		other := &w.robots[h.Index]
		parked := other.Lost || other.Target.Sub(other.Position).Norm() < w.Radii[h.Index]/2 && other.Drift == plane.Vec{}
		if h.Index == i || !parked || len(w.discs) == mostAvoided {
			continue
		}
		touch := radius + w.Radii[h.Index]
		d := route.Disc{Centre: other.Position, Toll: 20 * touch}
		// Its own place and its target are not in the disc, however near.
		d.Radius = min(touch+w.Margin, 0.999*h.Offset.Norm(), 0.999*r.Target.Sub(d.Centre).Norm())
		if other.Lost {
			d.Toll *= 100
		}
		w.discs = append(w.discs, d)
		ahead := plane.Project(h.Offset, plane.Vec{}, w.bearing(i).Limit(w.sight))
		inTheWay = inTheWay || ahead.Sub(h.Offset).Norm() < d.Radius
	}
	if inTheWay && w.plan(i, w.discs) && m.Way != nil && m.Way.careful > 0 {
		m.Insist = 0
		m.Stalled = 0
	}
}

// bearing leads from a robot to the point that it last steered for.
func (w *worker) bearing(i int) plane.Vec {
	r, m := &w.robots[i], &w.memory[i]
	if m.Way == nil {
		return w.goal(i).Sub(r.Position)
	}
	return m.Way.at(m.Along).Sub(r.Position)
}

// ramp rises smoothly from 0 at 0 towards 1.
func ramp(x float64) float64 { return x * x / (1 + x*x) }

// Bytes is the memory of a way, which may be nil.
func (w *Way) Bytes() int {
	if w == nil {
		return 0
	}
	return 64 + 16*cap(w.points) + 8*cap(w.lengths)
}

// Redirect sends the robot along another way, which is nil for a straight one.
func (m *Memory) Redirect(way *Way) {
	m.Way = way
	m.Along = 0
	m.Rest = 0
	m.Futile = 0
}

func square(x float64) float64 { return x * x }
