package estimation

import (
	"math"

	"github.com/koopmand/koopmand/internal/tile"
)

// When the factor is a single tile, calling the kernels costs more than their arithmetic. This file does plain RLS for that
// size in scalars. It rounds where the assembly kernels do, so the results have the same bits.

// tinyGlance is how many such updates pass between two looks at the context.
const tinyGlance = 256

// isTiny reports whether updateTiny applies.
func (e *Estimator) isTiny() bool {
	return e.n <= 4 && e.uninterrupted() && e.settings.ResetEvery == 0
}

// dot4 adds in pairs. The conversions keep the compiler from fusing a product with a sum.
func dot4(a, x *[4]float64) float64 {
	return (float64(a[0]*x[0]) + float64(a[1]*x[1])) + (float64(a[2]*x[2]) + float64(a[3]*x[3]))
}

// updateTiny is update for an ordinary sample. For one that is too large, or calls for a new size, it learns nothing and says so.
func (e *Estimator) updateTiny(prior, posterior, output []float64) bool {
	x := (*[4]float64)(e.lane.regressor)
	if !(dot4(x, x) < MaxValue*MaxValue) {
		return false
	}
	for term, size := range e.sizes {
		if outgrows(x[term], size) {
			return false
		}
	}
	for j, y := range output {
		prior[j] = dot4((*[4]float64)(e.theta[4*j:]), x) - y
		if !(math.Abs(y) <= MaxValue && math.Abs(prior[j]) <= maxError) {
			return false
		}
	}

	// Bierman's update, as in factor.absorb. Column j has j entries above its 1.
	u := (*[tile.Size]float64)(e.factor.u)
	d := (*[4]float64)(e.factor.d)
	var gain [4]float64
	rho := e.settings.Rho
	variance := rho
	inverse := 1 / rho
	for j := range min(e.n, 4) {
		column := (*[4]float64)(u[4*j:])
		f := dot4(column, x)
		g := d[j] * f
		p := -f * inverse
		if g != 0 {
			before := variance
			variance += float64(f * g)
			inverse = 1 / variance
			d[j] *= before * inverse
		}
		for i, above := range column[:j] {
			column[i] = math.FMA(p, gain[i], above)
			gain[i] = math.FMA(g, above, gain[i])
		}
		gain[j] = g
	}

	for j, epsilon := range prior {
		step := -epsilon * inverse
		posterior[j] = -step * rho
		theta := (*[4]float64)(e.theta[4*j:])
		for i := range theta {
			theta[i] = math.FMA(step, gain[i], theta[i])
		}
	}
	e.tally(prior, posterior)
	e.updates++
	e.sinceReset++
	return true
}
