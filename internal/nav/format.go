package nav

import (
	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/plane"
)

// maxStored is above any value that a simulated motion gives.
const maxStored = 1e100

// Code lays out the memory. A way that the reader knows already is not repeated.
func (m *Memory) Code(c *codec.Coder, known *Way, robots int) {
	for _, value := range [...]*float64{&m.Wanted.X, &m.Wanted.Y, &m.Left, &m.Along, &m.Rank, &m.Stalled, &m.Insist, &m.Futile, &m.Best, &m.Rest} {
		c.Float(value, maxStored)
	}
	c.Bool(&m.Known)
	e := &m.Errand
	if c.Ints(&e.Leader); c.Check(e.Leader <= robots, "a robot makes way for one that does not exist") && e.Leader > 0 {
		for _, value := range [...]*float64{&e.Refuge.X, &e.Refuge.Y, &e.Left, &e.Time} {
			c.Float(value, maxStored)
		}
	} else if c.Reading() {
		*e = Errand{}
	}
	same := m.Way == known
	if c.Bool(&same); same {
		m.Way = known
		return
	}
	var way Way
	if m.Way != nil && !c.Reading() {
		way = *m.Way
	}
	count := c.Length(len(way.points), 16)
	if c.Reading() {
		way.points = make([]plane.Vec, count)
	}
	for k := range way.points {
		c.Float(&way.points[k].X, maxStored)
		c.Float(&way.points[k].Y, maxStored)
	}
	c.Float(&way.careful, maxStored)
	if c.Reading() {
		m.Way = nil
		if count > 0 {
			m.Way = newWay(way.points, way.careful)
		}
	}
}
