package nav

import (
	"context"
	"slices"

	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

// Way is a chain of straight lines. It never changes.
type Way struct {
	bends   []bend
	careful float64 // the length of its first part, which goes round robots and must not be cut short
}

type bend struct {
	at    plane.Vec
	along float64
}

func newWay(points []plane.Vec, careful float64) *Way {
	w := &Way{bends: make([]bend, len(points)), careful: careful}
	along := 0.0
	for k, p := range points {
		along += p.Sub(points[max(k-1, 0)]).Norm()
		w.bends[k] = bend{p, along}
	}
	return w
}

// Bytes is the memory of a way, which may be nil.
func (w *Way) Bytes() int {
	if w == nil {
		return 0
	}
	return 32 + 24*len(w.bends)
}

func (w *Way) end() bend { return w.bends[len(w.bends)-1] }

// next returns the index of the first bend that is at least so far along.
func (w *Way) next(along float64) int {
	low, high := 0, len(w.bends)
	for low < high {
		if middle := (low + high) / 2; w.bends[middle].along < along {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// at returns the point so far along.
func (w *Way) at(along float64) plane.Vec {
	k := w.next(along)
	if k == 0 || k == len(w.bends) {
		return w.bends[max(k-1, 0)].at
	}
	from, to := w.bends[k-1], w.bends[k]
	return from.at.Add(to.at.Sub(from.at).Scale((along - from.along) / (to.along - from.along)))
}

// Redirect sends the robot along another way, which is nil for a straight one.
func (m *Memory) Redirect(way *Way) {
	m.Way = way
	m.Along = 0
	m.Rest = 0
	m.Futile = 0
	m.Balked = 0
}

// Plan gives each robot its way from scratch. It returns the first robot that has none, or −1.
func (n *Navigator) Plan(ctx context.Context, robots []Robot, memory []Memory) int {
	if len(n.Floor.Walls) == 0 {
		return -1
	}
	n.robots = robots
	n.memory = memory
	found := make([]bool, len(robots))
	n.each(func(w *worker, i int) { found[i] = ctx.Err() == nil && w.plan(i, nil) })
	n.memory = nil
	return slices.Index(found, false)
}

// plan looks for a new way, and reports whether there is one.
func (w *worker) plan(i int, avoid []route.Disc) bool {
	m := &w.memory[i]
	points := w.finder.Find(route.Trip{From: w.robots[i].Position, To: w.goal(i), Radius: w.Radii[i], Margin: w.Margin, Avoid: avoid})
	if points == nil {
		m.Rest = restAfterFailure * w.Time
		return false
	}
	m.Way = nil
	m.Along = 0
	if len(points) == 2 {
		return true
	}
	m.Way = newWay(points, 0)
	for _, b := range m.Way.bends[:len(points)-1] {
		if slices.ContainsFunc(avoid, func(d route.Disc) bool { return b.at.Sub(d.Centre).Norm() < 1.3*d.Radius }) {
			m.Way.careful = b.along + 2*w.Radii[i]
		}
	}
	return true
}

// follow returns the point to steer for, the length left, and whether the robot can see that point.
func (w *worker) follow(i int) (aim plane.Vec, left float64, visible bool) {
	m, at, goal := &w.memory[i], w.robots[i].Position, w.goal(i)
	if m.Way != nil && goal.Sub(m.Way.end().at).Norm() > m.Left/4+w.Radii[i] {
		m.Way = nil // the target has moved on
	}
	look := gaze{worker: w, from: at, radius: w.Radii[i], ahead: 1.5*w.Cruise*w.Braking + 2*w.Radii[i]}
	if m.Way != nil {
		aim, visible = look.slide(m)
		if m.Along < m.Way.end().along {
			return aim, aim.Sub(at).Norm() + m.Way.end().along - m.Along, visible
		}
		m.Way = nil
	}
	straight := goal.Sub(at)
	left = straight.Norm()
	return goal, left, len(w.Floor.Walls) == 0 || left < look.radius/2 || look.glimpses(at.Add(straight.Limit(look.ahead)))
}

// gaze is a robot looking along its way.
type gaze struct {
	*worker
	from   plane.Vec
	radius float64
	ahead  float64 // how far it looks
}

// clear reports whether the line to a place keeps a clearance, or else a share of what the robot has now.
func (g *gaze) clear(to plane.Vec, clearance, share float64) bool {
	found := g.Floor.Clearance(g.from, to, clearance, clearance)
	if found >= clearance {
		return true
	}
	room, _ := g.Floor.Nearest(g.from, clearance/share)
	return found >= share*room && g.sees(g.from, to, share*room)
}

// glimpses is the loose test for keeping a point, so that a small push does not lose it.
func (g *gaze) glimpses(to plane.Vec) bool { return g.clear(to, 0.8*g.radius, 0.8) }

// slide moves the point that the robot steers for as far along as it can see, or back if it has lost sight of it.
func (g *gaze) slide(m *Memory) (aim plane.Vec, visible bool) {
	ahead := g.ahead
	if m.Along < m.Way.careful {
		ahead = 2 * g.radius
	}
	stride := 2*g.Cruise*g.Dt + g.radius/8
	aim = m.Way.at(m.Along)
	for range 500 {
		next := m.Way.at(m.Along + stride)
		distance := next.Sub(g.from).Norm()
		if distance > ahead && distance > aim.Sub(g.from).Norm() {
			break
		}
		// Corners are cut with room to spare, unless the way is too narrow for that.
		clearance := g.radius + g.Margin
		if distance > 3*g.radius {
			clearance += g.radius / 4
		}
		if distance > g.radius && !g.clear(next, clearance, 0.99) {
			if stride <= g.radius {
				break
			}
			stride /= 2 // a small or fast robot's stride may reach round a bend
			continue
		}
		m.Along += stride
		aim = next
		visible = true
		if m.Known && distance > ahead/3 || m.Along >= m.Way.end().along {
			break
		}
	}
	for back := stride; !visible && back < 4*max(ahead, stride); back *= 2 {
		if visible = g.glimpses(aim); !visible {
			m.Along = max(m.Along-back, 0)
			aim = m.Way.at(m.Along)
		}
	}
	return aim, visible
}

func (n *Navigator) sees(from, to plane.Vec, clearance float64) bool {
	return n.Floor.Clearance(from, to, clearance, clearance) >= clearance
}
