// Package sim simulates discs in a circular arena and scores their motion.
//
// Each robot is a double integrator:
//
//	v⁺ = v + a·Δt,  r⁺ = r + v·Δt + ½·a·Δt².
//
// For N robots a state is X = [x₁,y₁,…,x_N,y_N, vx₁,vy₁,…], an input is
// U = [ax₁,ay₁,…] and targets are [x₁,y₁,…]. Units are metres and seconds. The
// plant knows no contact: robots pass through each other and the wall, and
// [Gauge] reports that as a negative gap.
//
// Results go into a dst. Slices of the wrong length panic.
package sim

import "math"

// World is what all robots of a fleet have in common.
type World struct {
	Dt                 float64 // Δt
	ArenaRadius        float64
	RobotRadius        float64
	MinInput, MaxInput float64 // bounds on each acceleration component
}

// DefaultWorld returns the world of Tao and Zhao's experiments.
func DefaultWorld() World {
	return World{Dt: 0.05, ArenaRadius: 11, RobotRadius: 2, MinInput: -4, MaxInput: 3}
}

// Step stores the state that follows state under input in dst, which may be state.
func (w World) Step(dst, state, input []float64) {
	n := len(state) / 2
	for i, a := range input[:n] {
		v := state[n+i]
		// The conversions forbid fused multiply-adds, so every processor gives the same bits.
		dst[i] = state[i] + float64(v*w.Dt) + float64(0.5*a*w.Dt*w.Dt)
		dst[n+i] = v + float64(a*w.Dt)
	}
}

// Scales are a world's natural units. Every default that has a dimension is a
// multiple of them, so that it follows Δt, the radii and the input bounds.
type Scales struct {
	Length float64 // ℓ, the distance in which a cruising robot stops
	Time   float64 // τ, the time constant of that stop
	Speed  float64 // ℓ/τ, the cruising speed
}

// Scales returns the world's natural units.
func (w World) Scales() Scales {
	accel := min(-w.MinInput, w.MaxInput)
	if accel <= 0 { // one-sided bounds cannot brake; any finite scale will do
		accel = w.MaxInput - w.MinInput
	}
	length := min(5*w.RobotRadius, 0.22*w.ArenaRadius)
	// A stop must span several steps to be controllable.
	time := max(math.Sqrt(length/accel), 4*w.Dt)
	return Scales{Length: length, Time: time, Speed: length / time}
}

// wallGap is the room between the wall and a robot at that distance from the centre.
func (w World) wallGap(distance float64) float64 {
	return w.ArenaRadius - distance - w.RobotRadius
}
