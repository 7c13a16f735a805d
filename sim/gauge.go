package sim

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// Touch is the overlap, in metres, that still counts as touching rather than
// colliding. It absorbs rounding.
const Touch = floor.Touch

// Wall stands for the wall in a [Gap].
const Wall = -1

// Gap is the room between two robots, or between robot I and the [Wall].
type Gap struct {
	Width float64 // negative for an overlap
	I, J  int
}

// Collides reports whether the two overlap by more than [Touch].
func (g Gap) Collides() bool { return g.Width < -Touch }

// Gauge measures gaps. It is a workspace, not safe for concurrent use.
type Gauge struct {
	World World
	made  World // that the gauge below is for
	gauge *floor.Gauge
}

// Smallest returns the smallest gap among robots at the positions x₁,y₁,….
func (g *Gauge) Smallest(positions []float64) Gap {
	n := len(positions) / 2
	best := Gap{Width: math.Inf(1), J: Wall}
	if n == 0 {
		return best
	}
	if g.gauge == nil || g.made != g.World || len(g.gauge.ToRobot) != n {
		g.made = g.World
		g.gauge = floor.NewGauge(floor.Bare(g.World.ArenaRadius), slices.Repeat([]float64{g.World.RobotRadius}, n))
	}
	g.gauge.Measure(positions, 0, max(2*g.World.RobotRadius, Touch))
	for i, gap := range g.gauge.ToFloor {
		if gap.Width < best.Width {
			best = Gap{gap.Width, i, Wall}
		}
	}
	for i, gap := range g.gauge.ToRobot {
		if gap.Width < best.Width {
			best = Gap{gap.Width, i, gap.Other}
		}
	}
	return best
}

// Miss returns the largest distance of a robot from its target, and the largest speed.
func Miss(state, targets []float64) (distance, speed float64) {
	n := len(targets) / 2
	for i := range n {
		e, v := plane.At(state, i).Sub(plane.At(targets, i)), plane.At(state, n+i)
		distance, speed = max(distance, e.Dot(e)), max(speed, v.Dot(v))
	}
	return math.Sqrt(distance), math.Sqrt(speed)
}
