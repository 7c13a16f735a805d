package nav

import (
	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/plane"
)

// maxStored is above any value that a simulated motion gives.
const maxStored = 1e100

// Code lays out the memory. A way that the reader knows already is not repeated.
func (m *Memory) Code(c *codec.Coder, known *Way, robots int) {
	codeFloats(c, &m.Wanted.X, &m.Wanted.Y, &m.Swerve.X, &m.Swerve.Y, &m.Stalled, &m.Along, &m.Left)
	codeFloats(c, &m.Rank, &m.Insist, &m.Futile, &m.Best, &m.Balked, &m.Rest)
	c.Bool(&m.Known)
	e := &m.Errand
	c.Ints(&e.Leader)
	if c.Check(e.Leader <= robots, "a robot makes way for one that does not exist") && e.Leader > 0 {
		codeFloats(c, &e.Refuge.X, &e.Refuge.Y, &e.Left, &e.Time)
	}
	same := m.Way == known
	c.Bool(&same)
	way := known
	if !same {
		way = codeWay(c, m.Way)
	}
	if c.Reading() {
		m.Way = way
	}
}

// codeWay returns the way that it has read.
func codeWay(c *codec.Coder, w *Way) *Way {
	var way Way
	if w != nil && !c.Reading() {
		way = *w
	}
	points := make([]plane.Vec, c.Length(len(way.bends), 16))
	for k := range points {
		if !c.Reading() {
			points[k] = way.bends[k].at
		}
		codeFloats(c, &points[k].X, &points[k].Y)
	}
	codeFloats(c, &way.careful)
	if len(points) == 0 {
		return nil
	}
	return newWay(points, way.careful)
}

func codeFloats(c *codec.Coder, values ...*float64) {
	for _, value := range values {
		c.Float(value, maxStored)
	}
}
