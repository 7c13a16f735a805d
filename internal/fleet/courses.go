package fleet

import (
	"context"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/nav"
)

// Courses are how the robots mean to reach their targets, and how they are getting on.
type Courses struct {
	minds   []nav.Memory
	wanted  []float64 // w, from the minds
	earlier []float64 // w of the step before
	strides []stride
	hope    hope
}

func newCourses(robots int) Courses {
	c := Courses{
		minds:   make([]nav.Memory, robots),
		wanted:  make([]float64, 2*robots),
		earlier: make([]float64, 2*robots),
		strides: make([]stride, robots),
	}
	for i := range c.strides {
		c.strides[i] = newStride
	}
	return c
}

func (c Courses) clone() Courses {
	c.minds = slices.Clone(c.minds)
	c.wanted = slices.Clone(c.wanted)
	c.earlier = slices.Clone(c.earlier)
	c.strides = slices.Clone(c.strides)
	return c
}

// Bytes is the memory of the robots' ways.
func (c *Courses) Bytes() (total int) {
	for i := range c.minds {
		total += c.minds[i].Way.Bytes()
	}
	return total
}

// advance comes before the navigation of a new step.
func (c *Courses) advance() { c.earlier, c.wanted = c.wanted, c.earlier }

// gather comes after any navigation. The first has no step before it, and stands for that one too.
func (c *Courses) gather(first bool) {
	for i := range c.minds {
		c.minds[i].Wanted.Put(c.wanted, i)
	}
	if first {
		copy(c.earlier, c.wanted)
	}
}

// redirect sends a robot on its way to a new target.
func (c *Courses) redirect(robot int, way *nav.Way) {
	c.minds[robot].Redirect(way)
	c.minds[robot].Errand = nav.Errand{}
	c.strides[robot] = newStride
	c.hope = hope{}
}

// setOut starts the robots' courses anew, from where they are believed to be.
func (f *Fleet) setOut(ctx context.Context, b *Bodies) error { return f.setOutWith(ctx, b, nil) }

// setOutWith takes minds that have their ways already, or nil.
func (f *Fleet) setOutWith(ctx context.Context, b *Bodies, minds []nav.Memory) error {
	b.Courses = newCourses(f.robots)
	copy(b.Courses.minds, minds)
	f.aimAt(f.Step)
	f.brief(b.Drives, b.Sent)
	if minds == nil {
		f.home.Plan(ctx, f.home.robots, b.Courses.minds)
	}
	f.home.Step(ctx, f.home.robots, b.Courses.minds, f.time)
	b.Courses.gather(true)
	return ctx.Err()
}

// Code lays out the courses. Ways that are as in base, unless that is nil, are not repeated.
func (c *Courses) Code(coder *codec.Coder, base *Courses) {
	coder.Ints(&c.hope.most, &c.hope.idle)
	coder.Floats(c.earlier, 1e100)
	for i := range c.minds {
		var known *nav.Way
		if base != nil {
			known = base.minds[i].Way
		}
		c.minds[i].Code(coder, known, len(c.minds))
		s := &c.strides[i]
		coder.Float(&s.best, math.MaxFloat64)
		coder.Float(&s.mark, math.MaxFloat64)
		coder.Float(&s.record, math.MaxFloat64)
		coder.Ints(&s.idle)
	}
	if coder.Reading() {
		c.gather(false)
	}
}
