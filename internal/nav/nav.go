// Package nav states each robot's wanted velocity w. It moves nothing: the model
// learns how inputs serve w, and the linear program's rows keep robots apart.
//
// A step has three parts:
//
//  1. Each robot follows its way, which gives the velocity that it would like alone (intend.go, way.go, detour.go).
//  2. It swerves where a collision is coming, and leaves parked robots in peace (avoid.go, walls.go, movers.go).
//  3. One that this has stalled insists, and robots of lower rank make room (insist.go, errand.go).
//
// Speeds are in units of the cruising speed, times in [Settings.Time], and lengths in robots' radii. The constants
// were chosen on seeds from 1,000 of the families in package trial, which no table of results uses.
//
// The result depends on the arguments alone, whatever the count of cores.
package nav

import (
	"context"
	"slices"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/route"
)

// Settings are what the navigator is told.
type Settings struct {
	Floor   *floor.Floor
	Radii   []float64
	Margin  float64
	Dt      float64
	Cruise  float64 // speed
	Accel   float64 // that robots have in any direction
	Time    float64 // in which a robot changes its course
	Braking float64 // the time τ of the safety rows
}

// Robot is what is known of one now.
type Robot struct {
	Position plane.Vec
	Velocity plane.Vec
	Target   plane.Vec
	Drift    plane.Vec // the target's velocity
	Weakness float64   // the share of the usual braking that it lacks
	Real     bool      // its drive is not ideal
	Lost     bool      // it cannot make way. Its target is where it will stop.
}

// Memory is what the navigator keeps of a robot between steps. The zero value is that of one just placed.
type Memory struct {
	Wanted  plane.Vec
	Swerve  plane.Vec // from the velocity that it would like alone
	Stalled float64   // from 0 to 1, of late
	Way     *Way      // nil while it heads straight for its goal
	Along   float64   // how far along that lies the point that it steers for
	Left    float64   // the length of its way to the target
	Rank    float64   // grows by the second until it arrives; the highest goes first
	Insist  float64   // seconds for which it goes on insisting
	Futile  float64   // seconds for which it has done so in vain
	Best    float64   // the least Left in that time
	Balked  float64   // Left when it last took a detour on this trip, or 0
	Rest    float64   // seconds until it may plan again
	Errand  Errand
	Known   bool // it has had a step
}

// Resting is the memory of a robot that is not to look for a way.
var Resting = Memory{Rest: maxStored}

// manner is how robots drive and push.
type manner struct {
	braking  float64 // for the target, as a share of what they can
	homing   float64 // the rate at which they close the last of the distance
	speed    float64 // of a leader
	room     float64 // that is kept round a leader, as a share of the distance at which two touch
	yield    float64 // the time in which a robot opens that room
	patience float64 // the time for which a leader may push in vain
}

// Ideal robots can follow each other closely. Others answer late, and the safety rows keep their whole stopping distances clear.
var (
	bold = manner{braking: 0.8, homing: 3.2, speed: 0.65, room: 0.075, yield: 0.27, patience: 5}
	wary = manner{braking: 0.6, homing: 1.8, speed: 1, room: 0.4, yield: 0.4, patience: 15}
)

// Navigator is a workspace, not safe for concurrent use.
type Navigator struct {
	Settings
	roadmap *route.Roadmap
	largest float64 // radius
	horizon float64 // seconds for which robots look ahead for collisions
	sight   float64 // the gap within which they heed each other
	close   float64 // and within which the safety rows may matter

	robots []Robot // of the step in hand, as are the next three
	memory []Memory
	time   float64
	manner manner

	positions []float64
	grid      grid.Grid
	intents   []intent // in the grid's order, so that neighbours share the cache
	workers   [parallel.MaxWorkers]*worker
	crowd     crowd
}

// worker is one goroutine's part of the workspace.
type worker struct {
	*Navigator
	finder *route.Finder
	hits   []grid.Hit
	beyond []grid.Hit // of a lane
	walls  []int32
	limits []limit
	discs  []route.Disc
}

// New returns a navigator, with the roadmap of its floor.
func New(ctx context.Context, s Settings) (*Navigator, error) {
	n := &Navigator{
		Settings:  s,
		largest:   slices.Max(s.Radii),
		horizon:   2.4 * s.Braking,
		close:     s.Cruise*s.Braking + s.Margin,
		intents:   make([]intent, len(s.Radii)),
		positions: make([]float64, 2*len(s.Radii)),
		crowd:     crowd{decided: make([]bool, len(s.Radii))},
	}
	n.sight = min(1.2*s.Cruise*n.horizon, 40*n.largest) + n.largest
	comfort := n.largest + max(n.largest*2/3, s.Margin+n.largest/4)
	var err error
	n.roadmap, err = route.New(ctx, s.Floor, slices.Min(s.Radii)+s.Margin, n.largest+s.Margin, comfort)
	return n, err
}

// Bytes is about the memory of the roadmap.
func (n *Navigator) Bytes() int { return n.roadmap.Bytes() }

// Mainland returns a test of whether a place lies on the largest part of the floor that every robot can travel.
func (n *Navigator) Mainland() func(plane.Vec) bool { return n.worker(0).finder.Mainland() }

func (n *Navigator) worker(number int) *worker {
	if n.workers[number] == nil {
		n.workers[number] = &worker{Navigator: n, finder: n.roadmap.NewFinder()}
	}
	return n.workers[number]
}

func (n *Navigator) intent(robot int) *intent { return &n.intents[n.grid.Slot(robot)] }

// each does the work for every robot, on all cores.
func (n *Navigator) each(work func(w *worker, index int)) {
	parallel.Robots(len(n.Radii), func(number, from, to int) {
		w := n.worker(number)
		for i := from; i < to; i++ {
			work(w, i)
		}
	})
}

// Step brings the memory, and the wanted velocities in it, to the robots' state so many seconds after they were placed.
// If ctx ends first, they are no answer.
func (n *Navigator) Step(ctx context.Context, robots []Robot, memory []Memory, time float64) {
	n.robots = robots
	n.memory = memory
	n.time = time
	n.manner = bold
	for i := range robots {
		robots[i].Position.Put(n.positions, i)
		if robots[i].Real || n.Margin > 0 {
			n.manner = wary
		}
	}
	n.grid.Sort(n.positions, 2*n.largest+n.sight)
	n.each(func(w *worker, i int) { w.intend(ctx, i) })
	n.each(func(w *worker, slot int) {
		t := &n.intents[slot]
		n.remember(&memory[n.grid.Point(slot)], t, w.avoid(t))
	})
	n.worker(0).insist(ctx)
	n.memory = nil
}

// Guess is Step for robots whose past is not known. Any that is slow is taken to be stalled.
func (n *Navigator) Guess(ctx context.Context, robots []Robot, memory []Memory, time float64) {
	clear(memory)
	n.Plan(ctx, robots, memory)
	for i := range memory {
		if robots[i].Velocity.Sub(robots[i].Drift).Norm() < n.Cruise/4 {
			memory[i].Insist = 2 * n.Time
		}
	}
	n.Step(ctx, robots, memory, time)
}

// ramp rises smoothly from 0 at 0 towards 1.
func ramp(x float64) float64 { return x * x / (1 + x*x) }

func square(x float64) float64 { return x * x }

// unit returns x within 0 and 1. It is quicker than min and max, which take care of NaN and −0.
func unit(x float64) float64 {
	switch {
	case x > 1:
		return 1
	case x > 0:
		return x
	}
	return 0
}
