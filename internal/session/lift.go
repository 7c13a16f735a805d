package session

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/sim"
)

// aim sets the targets that states are lifted against.
func (f *fleet) aim(targets []float64) {
	if slices.Equal(f.targets, targets) {
		return
	}
	f.targets = append(f.targets[:0], targets...)
	if f.centred { // X₀ is every robot at rest on its target
		copy(f.goal.state, targets)
		f.lift(&f.goal, f.goal.state)
	}
}

func (f *fleet) lift(dst *frame, state []float64) {
	copy(dst.state, state)
	f.utility.Eval(dst.components, state, f.targets)
	if f.wanted {
		f.utility.Wanted(f.scratch, state, f.targets)
	}
	for i := range f.robots {
		extras := dst.extras[f.extras*i:][:f.extras]
		if f.wanted {
			extras[0], extras[1], extras = f.scratch[2*i], f.scratch[2*i+1], extras[2:]
		}
		if f.features != nil {
			v := state[2*(f.robots+i):]
			f.features.Eval(extras, []float64{state[2*i] - f.targets[2*i], state[2*i+1] - f.targets[2*i+1], v[0], v[1]})
		}
	}
}

// advance lifts the state that follows f.now under input into f.next.
func (f *fleet) advance(input []float64) {
	f.world.Step(f.next.state, f.now.state, input)
	f.lift(&f.next, f.next.state)
}

// point stores in dst the row of points of a lifted state and an input.
func (f *fleet) point(dst []float64, at *frame, input []float64) {
	dst = dst[:0]
	n := f.robots
	for from, to := 0, f.group; from < n; from, to = to, to+f.group {
		dst = appendOffsets(dst, at.state, f.goal.state, 2*from, 2*to)
		dst = appendOffsets(dst, at.state, f.goal.state, 2*(n+from), 2*(n+to))
		dst = appendOffsets(dst, at.components, f.goal.components, sim.Components*from, sim.Components*to)
		dst = appendOffsets(dst, at.extras, f.goal.extras, f.extras*from, f.extras*to)
		dst = appendOffsets(dst, input, f.goal.state[2*n:], 2*from, 2*to) // less the goal's velocities, which are 0
	}
}

func appendOffsets(dst, x, origin []float64, from, to int) []float64 {
	for i := from; i < to; i++ {
		offset := x[i] - origin[i]
		// Products of smaller values can be subnormal, which some processors handle a hundred times slower.
		if math.Abs(offset) < 1e-30 {
			offset = 0
		}
		dst = append(dst, offset)
	}
	return dst
}
