package kind

import (
	"bytes"
	"context"
	"math"

	"github.com/go-json-experiment/json"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/codec"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/settings"
	"github.com/koopmand/koopmand/internal/wire"
)

// This file is the kinds' part of the stored format. See format.go in package session.

// CodeJSON lays out a value as JSON. Without a remedy, a reader takes any amount of it.
func CodeJSON(ctx context.Context, c *codec.Coder, what string, value any, remedy string) {
	write := func(data []byte) ([]byte, error) {
		text, err := json.Marshal(value, json.Deterministic(true))
		return append(data, text...), err
	}
	c.Through(what, write, func(text []byte) error { return wire.Stored(ctx, text, value, remedy) })
}

// codeCounts lays out the part of a fleet's state that every kind has room for.
func codeCounts(c *codec.Coder, s *fleet.State) {
	c.Ints(&s.Step, &s.SignalStep, &s.Calm, &s.Collisions)
	c.Through("random state", s.Random.AppendBinary, s.Random.UnmarshalBinary)
	name := []byte(s.Scenario)
	c.Bytes(&name)
	s.Scenario = string(bytes.ToValidUTF8(name, nil))
}

func (still) CodePlacement(c *codec.Coder, _ Course) {
	moved := 0
	c.Ints(&moved)
	c.Check(moved == 0, "the robots do not fit")
}

func (s still) CodeCourse(c *codec.Coder, _ Course) {
	codeCounts(c, &fleet.State{Random: s.random})
	if c.Version >= 2 {
		c.Parts()
	}
}

// CodePlacement implements [Keeper].
func (f *Fleet) CodePlacement(c *codec.Coder, base Course) {
	var placed struct {
		Robots []api.Robot        `json:"robots"`
		Plant  *api.PlantSettings `json:"plant,omitempty"`
	}
	moved := 0
	if !f.fleet.Same(base.(*journey).State.Placement) {
		moved = 1
		placed.Robots, placed.Plant = describeRobots(&f.fleet.Settings, &f.fleet.State, f.fleet.Placement)
	}
	c.Ints(&moved)
	if moved == 0 {
		return
	}
	CodeJSON(context.Background(), c, "robots", &placed, "")
	if !c.Reading() {
		return
	}
	p, err := settings.Placement(nil, placed.Robots)
	faults, errFaults := settings.Plant(f.fleet.Settings, placed.Plant, placed.Robots)
	if c.Check(err == nil && errFaults == nil && p.Robots() == f.robots, "the robots do not fit") {
		f.fleet.Placement = p
		f.fleet.Damage(faults)
	}
}

// No simulated state comes near this.
const maxReach = 1e45

// CodeCourse implements [Keeper].
func (f *Fleet) CodeCourse(c *codec.Coder, base Course) {
	s := &f.fleet.State
	var earlier *series.Table
	if base != nil {
		earlier = &base.(*journey).Trajectory
	}
	codeCounts(c, s)
	s.Trajectory.Code(c, earlier)
	if c.Reading() && c.Check(s.Trajectory.End() > s.Trajectory.First(), "the history is empty") {
		c.Check(check.Vector("", s.Now().State, f.states, maxReach) == nil, "the state is out of range")
	}
	switch {
	case c.Version >= 2:
		f.codeParts(c, base)
	case c.Err() == nil:
		f.fleet.Resume()
	}
}

func (f *Fleet) codeParts(c *codec.Coder, base Course) {
	b := f.fleet.Bodies
	changed := true
	var earlier *fleet.Courses
	if base != nil {
		changed = base.(*journey).Bodies != b
		earlier = &base.(*journey).Bodies.Courses
	}
	lacking := false // the bodies have come without their courses
	c.Parts(
		codec.Part{Tag: bodiesTag, Present: changed, Code: func(c *codec.Coder) {
			f.codeBodies(c)
			lacking = true
		}},
		codec.Part{Tag: coursesTag, Present: changed, Code: func(c *codec.Coder) {
			b.Courses.Code(c, earlier)
			c.Ints(&f.fleet.Since)
			if base == nil && f.fleet.Drifts != nil { // the settings have them as they are now
				c.Floats(f.fleet.Targets, check.MaxCoordinate)
			}
			lacking = false
		}},
	)
	if lacking && c.Err() == nil {
		f.fleet.ResumeCourses()
	}
}

// The tags of the parts that format 2 adds to a course. One that is absent from a record has not changed.
const (
	bodiesTag = iota + 1
	loopTag
	referenceTag
	coursesTag
	precedentTag
)

func (f *Fleet) codeBodies(c *codec.Coder) {
	b := f.fleet.Bodies
	b.Simulator.Code(c)
	for i := range b.Drives {
		b.Sent[i].Code(c)
		b.Drives[i].Code(c, &f.fleet.Settings.Chassis)
	}
	c.List(&b.Pending, 1e6)
	if c.Reading() && len(b.Pending) != f.inputs && c.Check(len(b.Pending) == 0, "the last input does not fit") {
		b.Pending = nil
	}
}

// CodeCourse implements [Keeper].
func (p *ownPlant) CodeCourse(c *codec.Coder, base Course) {
	codeCounts(c, &fleet.State{Random: p.random})
	if c.Version < 2 {
		return
	}
	v, earlier := &p.now, &voyage{}
	var history *series.Table
	if base != nil {
		earlier = base.(*voyage)
		history = &earlier.history
	}
	codeLoop := func(c *codec.Coder) {
		v.history.Code(c, history)
		c.Check(v.history.End() > v.history.First(), "the history is empty")
		p.codeLoop(c)
	}
	c.Parts(
		codec.Part{Tag: loopTag, Present: v.frames() > earlier.frames(), Code: codeLoop},
		codec.Part{Tag: referenceTag, Present: v.reference != earlier.reference, Code: p.codeReference},
		codec.Part{Tag: precedentTag, Present: v.precedent != earlier.precedent, Code: p.codePrecedent},
	)
}

func (p *ownPlant) codePrecedent(c *codec.Coder) {
	precedent := p.earlier()
	c.Float(&precedent.Step, math.MaxFloat64)
	for _, list := range []*[]string{&precedent.Units, &precedent.Headers} {
		texts := make([]string, c.Length(len(*list), 8))
		copy(texts, *list)
		for i := range texts {
			text := []byte(texts[i])
			c.Bytes(&text)
			texts[i] = string(text)
		}
		c.Check(len(texts) == 0 || len(texts) == p.states+p.inputs, "the units or headers do not fit")
		*list = texts
	}
	if c.Reading() {
		p.now.precedent = &precedent
	}
}

// codeRows lays out any count of rows, whose width is known.
func codeRows(c *codec.Coder, rows *series.Rows, width int) {
	c.List(&rows.Values, estimation.MaxValue)
	if c.Reading() && c.Check(width > 0 && len(rows.Values)%width == 0, "a plan or a reference does not fit") {
		rows.Count = len(rows.Values) / width
		rows.Width = width
	}
}

func (p *ownPlant) codeLoop(c *codec.Coder) {
	l := &p.now.loop
	c.Ints(&l.Step, &l.Wary)
	c.Bool(&p.now.settled)
	c.List(&l.Z, check.MaxError)
	c.List(&l.Pending, estimation.MaxValue)
	c.List(&l.Disturbance, check.MaxError)
	c.List(&l.Noise, check.MaxError)
	codeRows(c, &l.Plan.Inputs, p.inputs)
	codeRows(c, &l.Plan.States, p.states)
	fits := len(l.Z) == p.sizes().Order && len(l.Pending) == p.inputs && len(l.Disturbance) == p.states && len(l.Noise) == p.states
	c.Check(fits && l.Plan.Inputs.Count == l.Plan.States.Count && l.Step < p.now.history.End(), "the loop does not fit")
}

func (p *ownPlant) codeReference(c *codec.Coder) {
	r := or(p.now.reference, reference{})
	c.Ints(&r.frame)
	codeRows(c, &r.rows, p.states)
	if c.Reading() && c.Check(r.frame < p.now.frames(), "the reference does not fit") {
		p.now.reference = &r
	}
}
