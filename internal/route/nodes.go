package route

import (
	"math"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// placer puts down a roadmap's nodes, the most important first.
type placer struct {
	*Roadmap
	taken map[[2]int64]float64 // the most room of a node in each small square
	near  []int32
}

// add puts down a node that has so much clearance, unless one close by is as good.
func (p *placer) add(at plane.Vec, need float64) bool {
	room, _ := p.floor.Nearest(at, 4*p.comfort)
	if room < max(need*(1-1e-6), p.least) || p.floor.Solid(at) {
		return false
	}
	side := min(room, p.comfort) / 2
	side = math.Exp2(math.Floor(math.Log2(side)))
	square := [2]int64{int64(math.Floor(at.X/side + 0.3)), int64(math.Floor(at.Y/side + 0.3))}
	if p.taken[square] == 0 || room < p.most*1.2 && room != p.taken[square] {
		p.taken[square] = room
		p.nodes = append(p.nodes, at.X, at.Y)
		p.room = append(p.room, room)
	}
	return true
}

// gates marks the narrow gaps between a corner and whatever faces it. A robot that fits
// can pass straight through the middle of one, so there are nodes before and after that too.
func (p *placer) gates(c *floor.Corner) {
	f := p.floor
	narrow := 3 * p.comfort
	gate := func(towards plane.Vec, gap float64) {
		if gap < 2*p.least || gap > narrow {
			return
		}
		middle := c.At.Add(towards.Scale(c.Radius + gap/2))
		if p.add(middle, gap/2) && gap < 2.4*p.most {
			p.add(middle.Add(towards.Left().Scale(gap/2)), gap/2)
			p.add(middle.Sub(towards.Left().Scale(gap/2)), gap/2)
		}
	}
	p.near = f.Near(p.near, c.At, c.At, c.Radius+narrow)
	for _, k := range p.near {
		w := &f.Walls[k]
		towards, distance := plane.Project(c.At, w.A, w.B).Sub(c.At).Unit()
		if turn := math.Atan2(c.First.Cross(towards), c.First.Dot(towards)); c.Radius > 0 || turn > -1e-6 && turn < c.Sweep+1e-6 {
			gate(towards, distance-c.Radius-w.Radius)
		}
	}
	if out, distance := c.At.Unit(); f.IsRound() {
		gate(out, f.Round-distance-c.Radius)
	}
}

// fan surrounds a corner with nodes, so far out that the lines between them keep the comfortable clearance.
func (p *placer) fan(c *floor.Corner) {
	radius := c.Radius + p.comfort
	// A large disc takes many nodes, or they would stand far off it.
	most := min(math.Pi/2, 2*math.Acos(radius/(radius+p.comfort/2)), p.spacing/radius)
	count := min(math.Ceil(c.Sweep/most-1e-6), 1000)
	slice := c.Sweep / count
	for k := range int(count) {
		out := c.First.Turn(plane.Polar(1, slice*(float64(k)+0.5)))
		p.spoke(c.At.Add(out.Scale(c.Radius)), out, radius/math.Cos(slice/2)-c.Radius)
	}
}

// line puts nodes along a wall, since the corridor or the bay beside it may have no others.
func (p *placer) line(w *floor.Wall) {
	along, length := w.B.Sub(w.A).Unit()
	count := math.Ceil(length / p.spacing)
	for k := range int(count) {
		p.spoke(w.A.Add(along.Scale(length*(float64(k)+0.5)/count)), along.Left().Scale(-1), p.comfort)
	}
}

// spoke puts a node out from a point on a wall: at that length, or before it where another wall is as near.
func (p *placer) spoke(from, out plane.Vec, length float64) {
	own := func(length float64) bool {
		room, _ := p.floor.Nearest(from.Add(out.Scale(length)), length)
		return room >= length*(1-1e-7)
	}
	if !own(length) {
		short, long := 0.0, length
		for range 14 {
			if middle := (short + long) / 2; own(middle) {
				short = middle
			} else {
				long = middle
			}
		}
		length = short
	}
	p.add(from.Add(out.Scale(length)), 0)
}
