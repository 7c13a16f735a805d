// Package mpc steers a system over a horizon, on its learned model.
//
// The model is linearized along a plan, [control.Horizon] solves the quadratic program,
// and the model is run anew towards that solution. For a linear model one such round is exact.
package mpc

import (
	"github.com/koopmand/koopmand/internal/series"
)

// Goal is what the user asks of a plan. Each list has an entry for every state or input, or is nil for its default.
type Goal struct {
	Reference [][]float64 // the state after each step; the last row is held
	Utility   []float64   // ω, in the place of a reference
	Horizon   int

	StateWeights []float64
	InputWeights []float64
	RateWeights  []float64

	Inputs Bounds // which have no default
	Rates  Bounds
	States Bounds
}

// Bounds are an interval for each entry.
type Bounds struct {
	Lower []float64
	Upper []float64
}

// Problem is a goal, and where the plant is.
type Problem struct {
	Goal
	Start       []float64 // z of [system.Stepper]
	LastInput   []float64 // or nil
	Disturbance []float64 // added to the state in every step, or nil
	Earlier     Plan      // made a step ago, if any
}

// Plan is inputs, and the plant's state after each.
type Plan struct {
	Inputs series.Rows
	States series.Rows
}

// Limits on a problem.
const (
	MaxHorizon = 1000
	MaxOrder   = 200
	MaxInputs  = 32
	// MaxSize bounds horizon·(order + inputs)², and so the memory.
	MaxSize = 2_000_000
)

// LongestHorizon returns the limit for a model of that size.
func LongestHorizon(order, inputs int) int {
	return min(MaxHorizon, MaxSize/((order+inputs)*(order+inputs)))
}

func (g *Goal) target(step int) []float64 { return g.Reference[min(step, len(g.Reference)-1)] }

func square(x float64) float64 { return x * x }
