package fleet

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// A fleet is settled once every robot has been near its target, and this slow beside it, for so many steps on end.
const (
	settleSpeed = 0.1
	settleSteps = 40
)

// Settled reports whether the fleet has come to rest on its targets.
func (s *State) Settled() bool { return s.Calm >= settleSteps }

// stride is one robot's progress.
type stride struct {
	best   float64 // the least way that it has had left
	mark   float64 // what it had left when its idle steps were last a multiple of half the patience
	record float64 // as best, since the fleet last had new hope
	idle   int     // steps since it made progress, or was on its target
}

var newStride = stride{best: math.MaxFloat64, record: math.MaxFloat64}

// patience is the steps without progress after which a robot is stuck.
func (s *Settings) patience() int {
	radius := s.World.RobotRadius
	seconds := 20 * max(s.braking(), 2*radius/s.cruise())
	return 2 * int(min(max(seconds/s.World.Dt/2, settleSteps), 1e9))
}

// tally counts a step, its collision if it ended in one, how long the fleet has been calm, and each robot's progress.
func (f *Fleet) tally(m Moment) {
	if (sim.Gap{Width: m.Gap}).Collides() {
		f.Collisions++
	}
	c := &f.Bodies.Courses
	half := f.Settings.patience() / 2
	brisk := f.home.Cruise / 4 * float64(half) * f.Settings.World.Dt
	f.Calm++
	for i := range c.strides {
		distance := plane.At(m.State, i).Sub(plane.At(m.Targets, i)).Norm()
		speed := plane.At(m.State, f.robots+i).Sub(driftOf(f.Drifts, i)).Norm()
		if distance <= f.Settings.Settle && speed < settleSpeed {
			c.strides[i].idle = 0
			f.left[i] = 0
			continue
		}
		f.Calm = 0
		f.left[i] = max(c.minds[i].Left, distance, math.SmallestNonzeroFloat64)
		c.strides[i].step(f.left[i], f.home.Radii[i], half, brisk)
	}
}

// nearer reports whether so much way left is clearly less than the best so far.
func nearer(left, best, radius float64) bool { return left < best-min(radius/2, best/5) }

// step counts as progress being nearer than ever, and also coming a brisk way back from wherever the robot was carried.
func (s *stride) step(left, radius float64, half int, brisk float64) {
	if s.idle%half == 0 {
		if left < s.mark-brisk {
			s.idle = 0
		}
		s.mark = left
	}
	s.idle++
	if nearer(left, s.best, radius) {
		s.best = left
		s.idle = 0
	}
}

// Stuck returns the robots that have stopped making progress.
func (s *State) Stuck(settings *Settings) []int {
	patience := settings.patience()
	robots := []int{}
	for i, stride := range s.Bodies.Courses.strides {
		if stride.idle >= patience {
			robots = append(robots, i)
		}
	}
	return robots
}

// hope watches runs for any record: a robot that is nearer its target than before, or more robots on their targets at once.
type hope struct {
	most int
	idle int // steps since the last record
}

// hopeAnew forgets the records, since something has happened to the robots that was not their own doing.
func (c *Courses) hopeAnew() {
	c.hope = hope{}
	for i := range c.strides {
		c.strides[i].record = math.MaxFloat64
	}
}

// hopeless follows a step of a run. It reports whether the fleet has gone so long without a record that the run may end.
func (f *Fleet) hopeless() bool {
	c := &f.Bodies.Courses
	patience := f.Settings.patience()
	c.hope.idle++
	arrived, longest, advancing := 0, 0.0, false
	for i, left := range f.left {
		s := &c.strides[i]
		if nearer(left, s.record, f.home.Radii[i]) {
			s.record = left
			c.hope.idle = 0
		}
		if left == 0 {
			arrived++
			continue
		}
		longest = max(longest, s.record)
		advancing = advancing || s.idle <= patience/2
	}
	if arrived > c.hope.most || arrived == f.robots {
		c.hope = hope{most: arrived}
	}
	// A crowd takes longer to sort itself out, and a robot may have to back out of a lane as long as its trip.
	allowed := float64(patience*(5+min(f.robots, 40)/3)) + 4*longest/(f.home.Cruise*f.Settings.World.Dt)
	if advancing { // which robots that drive each other to and fro also are
		allowed *= 3
	}
	return float64(c.hope.idle) >= allowed
}

// giveUp counts as stuck all robots that are not there, those that shuffle to and fro too. Another run may try again.
func (f *Fleet) giveUp() {
	c := &f.Bodies.Courses
	for i, left := range f.left {
		if s := &c.strides[i]; left > 0 {
			s.idle = max(s.idle, f.Settings.patience())
		}
	}
	c.hopeAnew()
}
