// Package floor is the place that robots move in: an arena, and the obstacles in it.
//
// All that is fixed and straight becomes walls, which have the solid side on
// their left. A fixed disc is a wall of no length and some radius. A round
// arena is no wall, and moving discs are kept apart too.
package floor

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// Arena stands for the arena where an obstacle's index may be.
const Arena = -1

// Touch is the overlap, in metres, that still counts as touching rather than colliding. It absorbs rounding.
const Touch = 1e-9

// Wall is all that lies within Radius of the segment from A to B.
type Wall struct {
	A      plane.Vec
	B      plane.Vec
	Radius float64
	Item   int // the obstacle, or Arena
}

// Hides reports whether a point is behind the wall. For one on the free floor, another wall is then in between.
func (w *Wall) Hides(p plane.Vec) bool { return w.B.Sub(w.A).Cross(p.Sub(w.A)) > 0 }

// Corner is a place that paths bend round. The free directions from it begin at First, and sweep counter-clockwise.
type Corner struct {
	At     plane.Vec
	Radius float64
	First  plane.Vec
	Sweep  float64
}

// Mover is a disc that keeps its velocity, whatever is in its way.
type Mover struct {
	Centre   plane.Vec // when the robots are placed
	Velocity plane.Vec
	Radius   float64
	Item     int
}

// At returns the centre so many seconds after the robots were placed.
func (m *Mover) At(time float64) plane.Vec { return m.Centre.Add(m.Velocity.Scale(time)) }

// Floor never changes once it is built, so any number of goroutines may ask it.
type Floor struct {
	Round   float64   // the radius of a round arena about the origin, or +Inf
	Low     plane.Vec // the arena's bounding box
	High    plane.Vec
	Walls   []Wall
	Corners []Corner
	Movers  []Mover
	index   index
}

// Bare returns an empty round arena.
func Bare(radius float64) *Floor {
	corner := plane.Vec{X: radius, Y: radius}
	return &Floor{Round: radius, Low: corner.Scale(-1), High: corner}
}

// IsRound reports whether the arena is a circle.
func (f *Floor) IsRound() bool { return !math.IsInf(f.Round, 1) }

// Radius is that of a circle that holds the arena.
func (f *Floor) Radius() float64 { return min(f.Round, f.High.Sub(f.Low).Norm()/2) }

// Bytes is about the floor's memory.
func (f *Floor) Bytes() int {
	return 48*(len(f.Walls)+len(f.Corners)+len(f.Movers)) + 4*(2*len(f.index.starts)+len(f.index.walls))
}

// Nearest returns the distance from p to the nearest wall or the round arena's edge, and whose that is. Where no wall is
// within reach, it may return the reach. The distance is negative in a disc or outside a round arena; see also [Floor.Solid].
func (f *Floor) Nearest(p plane.Vec, reach float64) (distance float64, item int) {
	distance, item = f.Round-p.Norm(), Arena
	if len(f.Walls) == 0 {
		return distance, item
	}
	distance = min(distance, reach)
	for cells := f.index.around(p, p, max(distance, 0)); cells.more(); {
		for _, k := range cells.next() {
			w := &f.Walls[k]
			offset := plane.Project(p, w.A, w.B).Sub(p)
			if most := distance + w.Radius; most > 0 && offset.Dot(offset) < most*most {
				distance, item = offset.Norm()-w.Radius, w.Item
			}
		}
	}
	return distance, item
}

// Clearance returns the least distance between the segment from a to b and anything fixed, or
// else enough. It gives up once that is below need, and then returns some distance below need.
func (f *Floor) Clearance(a, b plane.Vec, need, enough float64) float64 {
	least := enough
	if f.IsRound() {
		least = min(least, f.Round-math.Sqrt(max(a.Dot(a), b.Dot(b))))
	}
	if len(f.Walls) == 0 || least < need {
		return least
	}
	// A long segment goes piece by piece, since its bounding box would hold most of the floor.
	way := b.Sub(a)
	pieces := 1 + int(min(min(math.Abs(way.X), math.Abs(way.Y))/(2*f.index.cell+enough), maxSide))
	piece := way.Scale(1 / float64(pieces))
	length := way.Norm()
	for k := range pieces {
		from := a.Add(piece.Scale(float64(k)))
		for cells := f.index.around(from, from.Add(piece), max(least, 0)); cells.more(); {
			for _, k := range cells.next() {
				w := &f.Walls[k]
				if w.beside(a, way, length, least) {
					continue
				}
				onPath, onWall := plane.Closest(a, b, w.A, w.B)
				if least = min(least, onWall.Sub(onPath).Norm()-w.Radius); least < need {
					return least
				}
			}
		}
	}
	return least
}

// beside is a quick test that the wall lies wholly to one side of a segment, or beyond one end, by more than a distance.
func (w *Wall) beside(from, way plane.Vec, length, distance float64) bool {
	a, b := w.A.Sub(from), w.B.Sub(from)
	far := (max(distance, 0) + w.Radius) * length
	sideA, sideB := way.Cross(a), way.Cross(b)
	if sideA > far && sideB > far || sideA < -far && sideB < -far {
		return true
	}
	alongA, alongB := way.Dot(a), way.Dot(b)
	end := far + length*length
	return alongA < -far && alongB < -far || alongA > end && alongB > end
}
