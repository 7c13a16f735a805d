package nav

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
)

// crowd is the workspace of the robots that insist, and of those that they move.
type crowd struct {
	order   []int
	decided []bool // its wanted velocity is final in this step
	leader  int    // who is pushing on just now
	near    []grid.Hit
}

// deepest is the longest chain of robots that push one another.
const deepest = 32

// insist gives way to stalled robots, from the highest rank down.
func (w *worker) insist(ctx context.Context) {
	c := &w.crowd
	c.order = c.order[:0]
	movers := len(w.Floor.Movers) > 0
	for i := range w.memory {
		if w.memory[i].Errand.Leader > 0 && ctx.Err() == nil {
			w.runErrand(i)
		}
		if w.memory[i].Insist > 0 || movers && w.intent(i).flees() {
			c.order = append(c.order, i)
		}
	}
	slices.SortFunc(c.order, func(a, b int) int { return cmp.Or(cmp.Compare(w.rank(b), w.rank(a)), a-b) })
	clear(c.decided)
	for _, i := range c.order {
		if !c.decided[i] && ctx.Err() == nil {
			w.lead(i)
		}
	}
}

// rank is highest for a robot that flees from a mover, and the more so the nearer that is.
func (n *Navigator) rank(i int) float64 {
	if t := n.intent(i); t.flees() {
		return 1e12 - t.impact
	}
	return n.memory[i].Rank
}

// whim swings slowly between −1 and 1, at a rate of each robot's own. It keeps a struggle from going the same way twice.
func (n *Navigator) whim(i int) float64 {
	_, odd := math.Modf(float64(i+1) * math.Phi)
	return math.Sin((n.time/(4*n.Time) + 2*math.Pi) * (1 + odd))
}

// lead has a robot push on. One that does so in vain for long goes to the back of the queue.
func (w *worker) lead(i int) {
	m, t := &w.memory[i], w.intent(i)
	w.crowd.leader = i
	if t.flees() {
		w.shove(i, t.like.Limit(w.Cruise/4), 1)
		return
	}
	like := t.bent.Turn(plane.Polar(1, w.whim(i)*t.urge/2)).Limit(max(w.manner.speed*w.Cruise, t.Drift.Norm()+w.Cruise/4))
	if !w.shove(i, like, 0) {
		return
	}
	m.Insist = max(m.Insist, 0.55*w.Time)
	m.Futile += w.Dt
	futile := m.Futile > w.manner.patience*w.Time
	if futile {
		m.Rank = 0
		m.Balked = 0
	}
	if futile || m.Left < m.Best-t.radius/2 || m.Left > m.Best+6*t.radius {
		m.Best = m.Left
		m.Futile = 0
	}
}

// shove decides a robot's velocity, on behalf of the leader. Those in its way are decided
// next, and then it allows for what they could not do. It reports whether there were any.
func (w *worker) shove(i int, like plane.Vec, depth int) (pushed bool) {
	c, t := &w.crowd, w.intent(i)
	c.decided[i] = true
	w.hits = w.grid.Nearest(w.hits, t.Position, t.radius+2*w.largest+w.Margin+0.6*w.Cruise*w.Time, 16)
	if len(w.hits) == 1 && !t.flees() { // it is alone, and may go on as it would
		return false
	}
	base := len(c.near)
	c.near = append(c.near, w.hits...)
	near := c.near[base:]
	rank := w.rank(c.leader)
	fixed := func(h grid.Hit) bool {
		return c.decided[h.Index] || w.robots[h.Index].Lost || w.rank(h.Index) > rank || depth == deepest
	}
	decide := func(weight float64) {
		w.limits = w.limits[:0]
		for _, h := range near {
			if h.Squared > 0 && fixed(h) {
				w.limits = append(w.limits, w.giveRoom(i, h.Index, weight))
			}
		}
		w.heedFloor(t)
		w.memory[i].Wanted = compromise(like, w.limits)
	}
	decide(firm)
	for _, h := range near {
		if h.Squared > 0 && !fixed(h) && w.push(i, h.Index, depth) {
			pushed = true
		}
	}
	if pushed {
		decide(fair)
	}
	c.near = c.near[:base]
	return pushed
}

// push has robot j make room for i, and reports whether it had to.
func (w *worker) push(i, j, depth int) bool {
	room := w.giveRoom(j, i, firm)
	excess := room.normal.Dot(w.memory[j].Wanted) - room.most
	if excess <= 0 {
		return false
	}
	if depth == 0 && w.mustLeave(j, i) {
		w.sendAway(j, i)
	}
	// It also steps out of the pusher's path, mostly on the side where it is already.
	a, b := w.intent(i), w.intent(j)
	heading, speed := w.memory[i].Wanted.Unit()
	across := heading.Cross(b.Position.Sub(a.Position))
	side := math.Copysign(1, across+0.3*w.whim(i)*a.radius)
	if math.Abs(across) < b.radius {
		left := heading.Left()
		side = w.roomierSide(b.Position.Sub(left.Scale(across)), left.Scale(0.7*(a.radius+b.radius)), side, b.radius)
	}
	// One that is bound the same way does better to go on ahead.
	inPath := unit(-room.normal.Dot(heading)) * (1 - 0.6*unit(b.way.Dot(heading))*b.urge)
	aside := heading.Left().Scale(1.3 * side * inPath * min(excess, speed))
	w.shove(j, b.bent.Limit(max(w.Cruise/2, b.Drift.Norm())).Add(aside), depth+1)
	return true
}

// giveRoom is the limit on robot i beside j, whose velocity is decided.
func (n *Navigator) giveRoom(i, j int, weight float64) limit {
	a, b := n.intent(i), n.intent(j)
	towards, distance := b.Position.Sub(a.Position).Unit()
	touch := a.radius + b.radius
	room := bold.room
	if n.crowd.leader == j {
		room = n.manner.room
	}
	// The room shrinks as j arrives, to what their targets leave.
	berth := min(touch*(1+room)+n.Margin, max(b.Target.Sub(a.Target).Norm(), touch)+n.memory[j].Left/5)
	return limit{normal: towards, most: (distance-berth)/(n.manner.yield*n.Time) + towards.Dot(n.memory[j].Wanted), weight: weight}
}
