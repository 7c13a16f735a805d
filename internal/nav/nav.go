// Package nav states each robot's wanted velocity w. It moves nothing: the model
// learns how inputs serve w, and the linear program's rows keep robots apart.
//
// A step has three parts:
//
//  1. Each robot follows its way across the floor, which gives the velocity that it would like alone (way.go).
//  2. It swerves where a collision is coming, and leaves parked robots in peace (avoid.go).
//  3. One that this has stalled insists. Robots that have been on their way for less time make room, and have
//     others make room for them in turn (insist.go).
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
	Time    float64 // in which a robot changes its course: the unit of the navigator's times
	Braking float64 // the time τ of the safety rows
}

// Robot is what is known of one now.
type Robot struct {
	Position plane.Vec
	Velocity plane.Vec
	Target   plane.Vec
	Drift    plane.Vec // the target's velocity
	Weakness float64   // the share of the usual braking that it lacks
	Lost     bool      // it cannot make way. Its target is where it will stop.
}

// Memory is what the navigator keeps of a robot between steps. The zero value is that of one just placed.
type Memory struct {
	Wanted  plane.Vec
	Left    float64 // the length of its way to the target
	Way     *Way    // nil while it heads straight there
	Along   float64 // how far along that lies the point that it steers for
	Rank    float64 // seconds on its way; the highest goes first
	Stalled float64 // from 0 to 1, of late
	Insist  float64 // seconds for which it goes on insisting
	Futile  float64 // seconds for which it has done so in vain
	Best    float64 // the least Left in that time
	Rest    float64 // seconds until it may plan again
	Errand  Errand
	Known   bool // the rest has been filled in
}

// Resting is the memory of a robot that is not to look for a way.
var Resting = Memory{Rest: maxStored}

// Navigator is a workspace, not safe for concurrent use.
type Navigator struct {
	Settings
	roadmap *route.Roadmap
	largest float64 // radius
	sight   float64 // the gap within which robots heed each other

	robots  []Robot // of the step in hand, as are the next three
	memory  []Memory
	time    float64
	intents []intent

	positions []float64
	grid      grid.Grid
	workers   [parallel.MaxWorkers]*worker
	crowd     crowd
}

// intent is what a robot would do alone.
type intent struct {
	like   plane.Vec // velocity
	way    plane.Vec // its direction, apart from the target's drift
	last   plane.Vec // the wanted velocity of the step before
	run    float64   // how far it means to go straight on
	urge   float64   // from 0 on its target to 1 on its way
	haste  float64
	parked bool
	flees  bool // from a mover
}

// worker is one goroutine's part of the workspace.
type worker struct {
	*Navigator
	finder  *route.Finder
	hits    []grid.Hit
	walls   []int32
	limits  []limit
	discs   []route.Disc
	against float64
}

// New returns a navigator, with the roadmap of its floor.
func New(ctx context.Context, s Settings) (*Navigator, error) {
	n := &Navigator{
		Settings:  s,
		largest:   slices.Max(s.Radii),
		intents:   make([]intent, len(s.Radii)),
		positions: make([]float64, 2*len(s.Radii)),
	}
	n.sight = min(1.6*s.Cruise*n.horizon(), 40*n.largest) + n.largest
	comfort := n.largest + max(n.largest*2/3, s.Margin+n.largest/4)
	var err error
	n.roadmap, err = route.New(ctx, s.Floor, slices.Min(s.Radii)+s.Margin, n.largest+s.Margin, comfort)
	return n, err
}

// Bytes is about the memory of the roadmap.
func (n *Navigator) Bytes() int { return n.roadmap.Bytes() }

func (n *Navigator) worker(number int) *worker {
	if n.workers[number] == nil {
		n.workers[number] = &worker{Navigator: n, finder: n.roadmap.NewFinder()}
	}
	return n.workers[number]
}

// each does the work for every robot, on all cores.
func (n *Navigator) each(work func(w *worker, robot int)) {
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
	for i := range robots {
		robots[i].Position.Put(n.positions, i)
	}
	n.grid.Sort(n.positions, (2*n.largest+n.sight)*0.7)
	n.each(func(w *worker, i int) { w.intend(ctx, i) })
	n.each((*worker).avoid)
	n.worker(0).runErrands()
	n.insist()
	n.memory = nil
}

// Guess is Step for robots whose past is not known. Any that is slow is taken to be stalled.
func (n *Navigator) Guess(ctx context.Context, robots []Robot, memory []Memory, time float64) {
	for i := range memory {
		memory[i] = Memory{Way: memory[i].Way, Along: memory[i].Along}
		if robots[i].Velocity.Sub(robots[i].Drift).Norm() < n.Cruise/4 {
			memory[i].Insist = n.Time
		}
	}
	n.Step(ctx, robots, memory, time)
}

// Mainland returns a test of whether a place lies on the largest part of the floor that every robot can travel.
func (n *Navigator) Mainland() func(plane.Vec) bool { return n.worker(0).finder.Mainland() }
