package estimation

import "math"

// wide is the unevaluated sum high + low, which carries about 32 digits.
type wide struct{ high, low float64 }

func normalized(high, low float64) wide {
	sum := high + low
	return wide{sum, low - (sum - high)}
}

func (a wide) plus(b wide) wide {
	sum := a.high + b.high
	share := sum - a.high
	return normalized(sum, (a.high-(sum-share))+(b.high-share)+a.low+b.low)
}

func (a wide) times(b wide) wide {
	product := float64(a.high * b.high) // the conversion forbids fusing
	return wide{product, math.FMA(a.high, b.high, -product) + a.high*b.low + a.low*b.high}
}

func (a wide) negated() wide { return wide{-a.high, -a.low} }

func (a wide) over(b wide) wide {
	quotient := a.high / b.high
	return normalized(quotient, a.plus(b.times(wide{high: -quotient})).high/b.high)
}

// wides holds wide values as their high parts, and then their low parts.
type wides []float64

func (w wides) at(i int) wide { return wide{w[i], w[len(w)/2+i]} }

func (w wides) set(i int, v wide) { w[i], w[len(w)/2+i] = v.high, v.low }
