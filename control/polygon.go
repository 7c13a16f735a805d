package control

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// row is the half-plane normal·u ≤ limit, with a unit normal.
type row struct {
	normal plane.Vec
	limit  float64
}

// box is the rectangle lower ≤ u ≤ upper.
type box struct{ lower, upper plane.Vec }

func (b box) clamp(u plane.Vec) plane.Vec {
	return plane.Vec{X: min(max(u.X, b.lower.X), b.upper.X), Y: min(max(u.Y, b.lower.Y), b.upper.Y)}
}

// slop is the violation of a row, relative to the box's size, that is put down to rounding.
const slop = 1e-13

// maximize solves a two-variable LP, and reports whether it is feasible. Among
// equal optima it takes the one nearest 0.
func maximize(c plane.Vec, b box, rows []row) (plane.Vec, bool) {
	corner := plane.Vec{X: best(c.X, b.lower.X, b.upper.X), Y: best(c.Y, b.lower.Y, b.upper.Y)}
	return constrainTo(corner, b, rows, func(line span) float64 { return best(c.Dot(line.along), line.from, line.to) })
}

// nearest returns the feasible point nearest p, and whether there is one.
func nearest(p plane.Vec, b box, rows []row) (plane.Vec, bool) {
	return constrainTo(b.clamp(p), b, rows, func(line span) float64 { return min(max(p.Dot(line.along), line.from), line.to) })
}

// constrainTo takes u, the optimum within the box, through one row at a time.
// When a row cuts it off, the new optimum lies on that row's line, where pick finds it.
func constrainTo(u plane.Vec, b box, rows []row, pick func(span) float64) (plane.Vec, bool) {
	tolerance := slop * max(-b.lower.X, -b.lower.Y, b.upper.X, b.upper.Y)
	for k, r := range rows {
		if r.normal.Dot(u) <= r.limit+tolerance {
			continue
		}
		line := span{origin: r.normal.Scale(r.limit), along: r.normal.Left(), tolerance: tolerance,
			from: math.Inf(-1), to: math.Inf(1), looseFrom: math.Inf(-1), looseTo: math.Inf(1)}
		for _, side := range b.rows() {
			line.cut(side)
		}
		for _, earlier := range rows[:k] {
			line.cut(earlier)
		}
		if line.looseFrom > line.looseTo {
			return plane.Vec{}, false
		}
		t := min(max(pick(line), line.looseFrom), line.looseTo)
		u = b.clamp(line.origin.Add(line.along.Scale(t)))
	}
	return u, true
}

func (b box) rows() [4]row {
	return [4]row{
		{plane.Vec{X: 1}, b.upper.X}, {plane.Vec{X: -1}, -b.lower.X},
		{plane.Vec{Y: 1}, b.upper.Y}, {plane.Vec{Y: -1}, -b.lower.Y},
	}
}

// span is the part origin + t·along, from ≤ t ≤ to, of a line. Its loose ends
// allow each row the tolerance, so that rounding does not empty a single point.
type span struct {
	origin, along      plane.Vec
	from, to           float64
	looseFrom, looseTo float64
	tolerance          float64
}

func (s *span) cut(r row) {
	rate, room := r.normal.Dot(s.along), r.limit-r.normal.Dot(s.origin)
	switch {
	case rate > slop/8:
		s.to, s.looseTo = min(s.to, room/rate), min(s.looseTo, (room+s.tolerance)/rate)
	case rate < -slop/8:
		s.from, s.looseFrom = max(s.from, room/rate), max(s.looseFrom, (room+s.tolerance)/rate)
	case room < -s.tolerance: // parallel, and on the wrong side
		s.looseFrom, s.looseTo = math.Inf(1), math.Inf(-1)
	}
}
