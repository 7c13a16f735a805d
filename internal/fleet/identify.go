package fleet

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/sim"
)

// Signal is a way to excite the fleet.
type Signal string

// Exploration tries single steps from random places, and leaves the robots where they are. The others move them.
const (
	Exploration Signal = "exploration"
	Published   Signal = "published"
	Sines       Signal = "sines"
	Noise       Signal = "random"
)

// DefaultSignal is the profile's.
func (f *Fleet) DefaultSignal() Signal {
	if f.Settings.Published {
		return Published
	}
	return Exploration
}

// DefaultSteps is the length of an identification by that signal.
func (f *Fleet) DefaultSteps(signal Signal) int {
	if signal != Exploration {
		return 300 // as published
	}
	// Enough for each estimator to see 6,000 samples, and 12 a regressor.
	steps := max(6000, 12*f.Learner.Basis.Len())
	if f.Settings.Scope == estimation.Shared {
		steps = (steps-1)/f.robots + 1
	}
	return (steps + 3) / 4 * 4 // experiments come in fours
}

// IdentifyCost is the cost of Identify.
func (f *Fleet) IdentifyCost(signal Signal, steps int) gate.Cost {
	if signal == Exploration {
		return f.LiftCost(2 * steps).Plus(f.Learner.LearnCost(steps, 0))
	}
	return f.StepCost(steps, true)
}

// Identify excites the fleet and learns from it.
func (f *Fleet) Identify(ctx context.Context, signal Signal, steps int) (norms learning.Norms, err error) {
	rng := rand.New(&f.Random)
	if signal == Exploration {
		return f.explore(ctx, steps, rng)
	}
	source := f.source(signal, rng, f.SignalStep)
	if signal == Published {
		f.SignalStep += steps
	}
	if err := f.begin(ctx, steps); err != nil {
		return norms, err
	}
	for k := range steps {
		source(f.input, k)
		f.toCommands(f.input)
		m, _, err := f.turn(ctx, given, true)
		if err != nil {
			return norms, err
		}
		norms.Add(m.Epsilon, m.EpsilonA)
	}
	return norms, nil
}

func (f *Fleet) explore(ctx context.Context, steps int, rng *rand.Rand) (norms learning.Norms, err error) {
	explorer := sim.NewExplorer(f.Settings.World, f.robots, rng)
	ground := f.ground()
	courses := newCourses(f.robots)
	state := make([]float64, 4*f.robots)
	count := 0
	experiment := func(points, outputs []float64) {
		explorer.Next()
		if count%2 == 0 { // the next experiment only negates the input
			f.hasten(state, explorer)
			f.aim(ground, explorer.Targets, 0)
			ground.imagine(ctx, &courses, state, explorer.Targets, count%4 == 2)
			f.lift(&f.now, state, courses.earlier, courses.wanted)
		}
		count++
		f.point(points, &f.now, explorer.Input)
		f.outcome(outputs, explorer.Input, courses.wanted)
	}
	err = f.Learner.Feed(ctx, steps, experiment, func(i int) string { return fmt.Sprintf("exploration step %d", i) }, &norms)
	return norms, err
}

// hasten stores an experiment's state in dst, with travellers as fast as they may cruise.
func (f *Fleet) hasten(dst []float64, e *sim.Explorer) {
	copy(dst, e.State)
	scales := f.Settings.World.Scales()
	for i := 0; i < f.robots && f.Settings.Cruise > scales.Speed; i++ {
		if plane.At(e.Targets, i).Sub(plane.At(dst, i)).Norm() > 1.5*scales.Length {
			plane.At(dst, f.robots+i).Scale(f.Settings.Cruise/scales.Speed).Put(dst, f.robots+i)
		}
	}
}

// outcome stores in dst what a model that is affine in U should learn from an experiment at f.now. With y(U) the
// components after a step, that is y(0) + (y(U) − y(−U))/2, where inputs count from the middle of the explored range.
//
// y(U) itself also holds the effect of U's size, which such a model would charge to the state. Any hard push ends
// φ4, so it would learn that φ4 collapses on the target, where a parked robot gets no push and keeps it.
func (f *Fleet) outcome(dst, input, wanted []float64) {
	w := f.Settings.World
	middle := 0.0
	if min(-w.MinInput, w.MaxInput) <= 0 {
		middle = (w.MinInput + w.MaxInput) / 2
	}
	clear(dst)
	for _, part := range [...]struct{ sign, weight float64 }{{1, 0.5}, {-1, -0.5}, {0, 1}} {
		for l, u := range input {
			f.input[l] = middle + part.sign*(u-middle)
		}
		f.try(f.next.state, f.now.state, f.input)
		f.score(f.next.components, f.next.state, wanted)
		floats.AddScaled(dst, part.weight, f.next.components)
	}
}

// try stores in dst the state after an experiment. Where drives are learned, the model's input is the
// acceleration itself. Otherwise it is U, and the model must learn what the simulated plant makes of that.
func (f *Fleet) try(dst, state, input []float64) {
	copy(f.effect, input)
	for i := 0; i < f.robots && !f.Settings.Adaptive && !f.Settings.Chassis.Differential; i++ {
		f.Bodies.Simulator.Acceleration(i, plane.At(input, i), plane.At(state, f.robots+i)).Put(f.effect, i)
	}
	f.Settings.World.Step(dst, state, f.effect)
}

// toCommands stretches a signal of accelerations to a differential robot's bounds.
func (f *Fleet) toCommands(input []float64) {
	w := f.Settings.World
	for l := 0; l < len(input) && f.Settings.Chassis.Differential; l++ {
		input[l] *= f.upper[l] / max(-w.MinInput, w.MaxInput)
	}
}

// source returns the function that stores a signal's input at step k, counted from 0.
func (f *Fleet) source(signal Signal, rng *rand.Rand, publishedSoFar int) func(dst []float64, k int) {
	world := f.Settings.World
	switch signal {
	case Published:
		return func(dst []float64, k int) { world.PublishedSignal(dst, publishedSoFar+k+1) }
	case Sines:
		return world.SineSignal(2*f.robots, rng)
	default:
		return func(dst []float64, _ int) { world.RandomSignal(dst, rng) }
	}
}

// Trials simulates a signal from random places, with random numbers that training never uses.
func (f *Fleet) Trials(ctx context.Context, signal Signal, steps, trials int, seed int64) iter.Seq[learning.Recording] {
	return func(yield func(learning.Recording) bool) {
		rng := rand.New(rand.NewPCG(uint64(seed), learning.TestingStream))
		for range trials {
			place := sim.NewExplorer(f.Settings.World, f.robots, rng)
			place.Next()
			if signal != Exploration {
				clear(place.State[2*f.robots:])
			}
			source := f.source(signal, rng, 0)
			r := learning.Recording{
				States: series.MakeRows(steps+1, 4*f.robots),
				Inputs: series.MakeRows(steps, 2*f.robots),
				Guide:  learning.Guide{Targets: place.Targets, Trial: true},
			}
			copy(r.States.At(0), place.State)
			for k := range steps {
				input := r.Inputs.At(k)
				source(input, k)
				f.try(r.States.At(k+1), r.States.At(k), input)
			}
			f.guide(ctx, &r, new(newCourses(f.robots)))
			if !yield(r) {
				return
			}
		}
	}
}
