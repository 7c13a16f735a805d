package nav

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
)

// crowd is the workspace of the robots that insist, and of those that they move.
type crowd struct {
	order   []int
	decided []bool // its wanted velocity is final in this step
	near    []grid.Hit
}

// insist gives way to stalled robots, from the highest rank down.
func (n *Navigator) insist() {
	c := &n.crowd
	c.order = c.order[:0]
	for i := range n.memory {
		if n.memory[i].Insist > 0 || n.intents[i].flees {
			c.order = append(c.order, i)
		}
	}
	if len(c.order) == 0 {
		return
	}
	slices.SortFunc(c.order, func(a, b int) int { return cmp.Or(cmp.Compare(n.rank(b), n.rank(a)), a-b) })
	c.decided = append(c.decided[:0], make([]bool, len(n.memory))...)
	w := n.worker(0)
	for _, i := range c.order {
		if !c.decided[i] {
			w.lead(i)
		}
	}
}

// rank is highest for a robot that flees from a mover.
func (n *Navigator) rank(i int) float64 {
	if n.intents[i].flees {
		return math.Inf(1)
	}
	return n.memory[i].Rank
}

// lead has a robot push on. One that does so in vain for long goes to the back of the queue.
func (w *worker) lead(i int) {
	m := &w.memory[i]
	if w.intents[i].flees {
		w.shove(i, w.intents[i].like.Limit(w.Cruise/4), w.rank(i), 1)
		return
	}
	pushed := w.shove(i, w.intents[i].like.Limit(0.5*w.Cruise), m.Rank, 0)
	if !pushed {
		return
	}
	m.Insist = max(m.Insist, 0.5*w.Time)
	m.Futile += w.Dt
	if m.Left < m.Best-w.Radii[i]/2 || m.Left > m.Best+6*w.Radii[i] {
		m.Best = m.Left
		m.Futile = 0
	}
	if m.Futile > 6*w.Time {
		m.Futile = 0
		m.Best = m.Left
		m.Rank = 0
	}
}

// deepest is the longest chain of robots that push one another.
const deepest = 32

// shove decides a robot's velocity, for a leader of that rank. Those in its way are
// decided next, and then it allows for what they could not do. It reports whether there were any.
func (w *worker) shove(i int, like plane.Vec, rank float64, depth int) (pushed bool) {
	c, m := &w.crowd, &w.memory[i]
	c.decided[i] = true
	base := len(c.near)
	w.hits = w.grid.Nearest(w.hits, w.robots[i].Position, w.Radii[i]+w.largest+w.Margin+w.pushReach(), 16)
	c.near = append(c.near, w.hits...)
	end := len(c.near)
	fixed := func(j int) bool {
		return c.decided[j] || w.robots[j].Lost || w.rank(j) > rank || depth == deepest
	}
	decide := func(final bool) {
		w.limits = w.limits[:0]
		for _, h := range c.near[base:end] {
			if h.Index != i && h.Squared > 0 && fixed(h.Index) {
				w.limits = append(w.limits, w.giveRoom(i, h, final))
			}
		}
		w.heedFloor(i)
		m.Wanted = compromise(like, w.limits)
	}
	decide(false)
	for k := base; k < end; k++ {
		h := c.near[k]
		if h.Squared == 0 || fixed(h.Index) {
			continue
		}
		j := h.Index
		room := w.giveRoom(j, grid.Hit{Index: i, Offset: h.Offset.Scale(-1), Squared: h.Squared}, false)
		excess := room.normal.Dot(w.memory[j].Wanted) - room.most
		if excess <= 0 {
			continue
		}
		if depth == 0 && w.mustLeave(j, i) {
			w.sendAway(j, i)
		}
		// It also steps out of the pusher's path, on the side where it is already.
		heading, speed := m.Wanted.Unit()
		aside := heading.Left().Scale(math.Copysign(1, heading.Cross(h.Offset)+0.02*w.Radii[i]))
		inPath := max(-room.normal.Dot(heading), 0)
		inPath *= 1 - 0.5*max(w.intents[j].way.Dot(heading), 0)*w.intents[j].urge
		own := w.intents[j].like.Limit(0.5 * w.Cruise)
		w.shove(j, own.Add(aside.Scale(1*inPath*min(excess, speed))), rank, depth+1)
		pushed = true
	}
	if pushed {
		decide(true)
	}
	c.near = c.near[:base]
	return pushed
}

func (n *Navigator) pushReach() float64 { return n.largest + 0.6*n.Cruise*n.Time }

// giveRoom is the limit on a robot beside one whose velocity is decided.
func (n *Navigator) giveRoom(i int, other grid.Hit, final bool) limit {
	j := other.Index
	distance := math.Sqrt(other.Squared)
	towards := other.Offset.Scale(1 / distance)
	touch := n.Radii[i] + n.Radii[j]
	between := n.robots[j].Target.Sub(n.robots[i].Target).Norm() - touch
	cushion := min(0.1*touch+n.Margin, max(between, 0)+0.2*n.memory[j].Left)
	most := (distance-touch-cushion)/(0.5*n.Time) + towards.Dot(n.memory[j].Wanted)
	if final {
		return limit{normal: towards, most: most, weight: 5}
	}
	return limit{normal: towards, most: most, weight: firm}
}
