package fleet

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/plant"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/sim"
)

// State is what changes, apart from the model. Nothing writes to its slices twice, so a copy of it is a snapshot.
type State struct {
	Placement  // as last placed, with the present targets
	Random     rand.PCG
	Step       int // since the robots were placed
	SignalStep int // steps of the published signal since then
	Calm       int // steps on end for which the fleet has been at its targets
	Collisions int
	Trajectory series.Table // whose last row is the present
	Bodies     *Bodies
}

// Bodies are the part of the state that each step writes to. So each change works on a copy.
type Bodies struct {
	Simulator plant.Simulator
	Drives    []drive.Robot
	Sent      []drive.Inputs
	Courses   Courses
	Pending   []float64 // the input that the last tick gave, while its episode goes on
}

func (b *Bodies) clone() *Bodies {
	twin := &Bodies{
		Simulator: b.Simulator.Clone(),
		Drives:    make([]drive.Robot, len(b.Drives)),
		Sent:      slices.Clone(b.Sent),
		Courses:   b.Courses.clone(),
	}
	for i := range b.Drives {
		twin.Drives[i] = b.Drives[i].Clone()
	}
	return twin
}

// Bytes is the memory of the drives' guesses.
func (b *Bodies) Bytes() (total int) {
	for i := range b.Drives {
		total += b.Drives[i].Bytes()
	}
	return total
}

func (b *Bodies) send(input []float64) {
	for i := range b.Sent {
		b.Sent[i].Send(plane.At(input, i))
	}
}

// Lost returns the robots whose drives can no longer stop them.
func (b *Bodies) Lost(c *drive.Chassis) (robots []int) {
	for i := range b.Drives {
		if b.Drives[i].Lost(c) {
			robots = append(robots, i)
		}
	}
	return robots
}

// Moment is the fleet after a step, with the input that led there and the norms of the model's errors on it.
type Moment struct {
	Step     int
	Utility  float64
	Gap      float64
	Epsilon  float64
	EpsilonA float64
	State    []float64
	Targets  []float64
	Input    []float64
	Headings []float64 // of differential robots
}

// A row of the trajectory holds a Moment's five numbers, and then its lists.
const stepFields = 5

// Moment returns one of the rows kept.
func (s *State) Moment(index int) Moment {
	row := s.Trajectory.Row(index)
	lists := row[stepFields:]
	n := s.Robots()
	return Moment{
		Step:     int(row[0]),
		Utility:  row[1],
		Gap:      row[2],
		Epsilon:  row[3],
		EpsilonA: row[4],
		State:    lists[: 4*n : 4*n],
		Targets:  lists[4*n : 6*n : 6*n],
		Input:    lists[6*n : 8*n : 8*n],
		Headings: lists[8*n:],
	}
}

// Now returns the last moment. Its targets may have been moved since.
func (s *State) Now() Moment { return s.Moment(s.Trajectory.End() - 1) }

// record measures f.truth and f.headings, and adds them to the trajectory with the input that led there.
func (f *Fleet) record(epsilon, epsilonA float64) Moment {
	if slices.Equal(f.truth.state, f.now.state) {
		copy(f.truth.components, f.now.components)
		f.truth.gap = f.now.gap
	} else {
		f.truth.gap = f.score(f.truth.components, f.truth.state, f.Bodies.Courses.earlier)
	}
	if f.Step > 0 {
		f.truth.gap = min(f.truth.gap, f.sweptOverlap())
	}
	utility := floats.Dot(f.Weights, f.truth.components)
	fields := [stepFields]float64{float64(f.Step), utility, f.truth.gap, epsilon, epsilonA}
	row := f.Trajectory.Add()
	for _, part := range [...][]float64{fields[:], f.truth.state, f.targets, f.input, f.headings} {
		row = row[copy(row, part):]
	}
	return f.Now()
}

// sweptOverlap returns the gap of a robot that a mover has certainly hit on the way to f.truth, or else +Inf.
// A fast disc can pass right through a robot between two steps.
func (f *Fleet) sweptOverlap() float64 {
	deepest, dt, before := math.Inf(1), f.Settings.World.Dt, f.Now().State
	for k := range f.home.Floor.Movers {
		mover := &f.home.Floor.Movers[k]
		for i, radius := range f.home.Radii {
			from := plane.At(before, i).Sub(mover.At(f.time - dt))
			to := plane.At(f.truth.state, i).Sub(mover.At(f.time))
			// A steady acceleration bends the robot's path this far from the straight line.
			bend := plane.At(f.truth.state, f.robots+i).Sub(plane.At(before, f.robots+i)).Norm() * dt / 8
			nearest := plane.Project(plane.Vec{}, from, to)
			if gap := nearest.Norm() + bend - mover.Radius - radius; gap < -sim.Touch && nearest != from {
				deepest = min(deepest, gap)
			}
		}
	}
	return deepest
}
