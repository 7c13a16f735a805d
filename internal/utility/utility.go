// Package utility holds the formulas of a robot's utility components.
package utility

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// FarGap is the gap in metres beyond which φ5 and φ6 are below 1e-16.
const FarGap = 2

// Reach returns the widest gap that is worth finding in a fleet. A small one gets even the vanishing values exactly.
func Reach(robots int) float64 {
	if robots <= 16 {
		return math.Inf(1)
	}
	return FarGap
}

// Robot is all that a robot's components depend on.
type Robot struct {
	Offset   plane.Vec // from its target
	Velocity plane.Vec
	Wanted   plane.Vec // the velocity that it was to have by now
	ToFloor  float64   // the gap to the nearest wall or obstacle
	ToRobot  float64
}

// Arrive stores the six components of the project's own utility in phi.
func (r *Robot) Arrive(phi []float64) {
	phi[0] = r.Velocity.Dot(r.Wanted)
	phi[1] = r.Velocity.Dot(r.Velocity)
	r.shared(phi, max(r.ToFloor, 0), max(r.ToRobot, 0))
}

// noDirection is the distance or speed below which the published φ1, a cosine, is 0. Rounding would decide it.
const noDirection = 1e-9

// Published stores the six components of Tao and Zhao's utility in phi.
func (r *Robot) Published(phi []float64) {
	d, s := r.Offset.Norm(), r.Velocity.Norm()
	cruise := 4 / (1 + math.Exp(-10*(d-0.2)))
	off := (s - cruise) / (0.8 * cruise)
	phi[0] = 0
	if min(d, s) >= noDirection {
		phi[0] = r.Offset.Dot(r.Velocity) / (d * s)
	}
	phi[1] = -math.Expm1(-off * off)
	r.shared(phi, r.ToFloor, r.ToRobot)
}

const ln6 = 1.791759469228055

func (r *Robot) shared(phi []float64, toFloor, toRobot float64) {
	d2, s2 := r.Offset.Dot(r.Offset), r.Velocity.Dot(r.Velocity)
	phi[2] = exp(-d2/16 - d2/36)
	phi[3] = exp(-(d2 + s2) / (0.05 * 0.05))
	phi[4] = softplus(ln6 - 40*toFloor)
	phi[5] = softplus(math.Ln10 - 20*toRobot)
}

// exp spares the call where the result is 0, as it is for most robots on their way.
func exp(x float64) float64 {
	if x < -746 {
		return 0
	}
	return math.Exp(x)
}

// softplus is ln(1+eˣ) without overflow.
func softplus(x float64) float64 {
	if x < -40 { // the logarithm would not change a bit
		return exp(x)
	}
	return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x)))
}
