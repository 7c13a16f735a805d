package estimation

import "github.com/koopmand/koopmand/internal/tile"

// factor is P = UDUᵀ with U unit upper triangular. U's ones and the zeros
// beside them are stored, which lets the kernels treat all tiles alike.
type factor struct {
	n     int
	shape tile.Shape
	u, d  []float64
}

func factorShape(n int) tile.Shape { return tile.Shape{Panels: tile.Count(n), Height: 1, Grow: 1} }

// reset makes P = p0·I.
func (f *factor) reset(p0 float64) {
	clear(f.u)
	for j := range f.n {
		f.u[f.shape.Index(j, j)], f.d[j] = 1, p0
	}
}

// lane is one sample on its way through the factor.
type lane struct {
	regressor []float64 // ζ, padded with zeros to whole tiles
	gain      []float64 // Pζ, once every panel has been passed
	variance  float64   // m², likewise
}

func newLane(n int) lane {
	size := 4 * tile.Count(n)
	all := make([]float64, 2*size)
	return lane{regressor: all[:size], gain: all[size:]}
}

func (l *lane) start(rho float64) {
	clear(l.gain)
	l.variance = rho
}

// multipliers are those of tile.Sweep, for the longest run of panels.
type multipliers struct{ p, q [64]float64 }

// absorb does Bierman's update of the panels from to to−1. Panels must be
// passed in order.
func (f *factor) absorb(l *lane, from, to int, m *multipliers) {
	shape, u := f.shape.Part(from, to), f.u[f.shape.Start(from):]
	d, p, q := f.d[4*from:4*to], m.p[:4*(to-from)], m.q[:4*(to-from)]
	tile.Dots(p, u, l.regressor, shape)
	variance, inverse := l.variance, 1/l.variance
	for j, fj := range p {
		g := d[j] * fj
		p[j], q[j] = -fj*inverse, g
		if before := variance; g != 0 {
			variance += float64(fj * g) // the conversion keeps arm64 from fusing what amd64 does not
			inverse = 1 / variance
			d[j] *= before * inverse
		}
	}
	l.variance = variance
	tile.Sweep(u, l.gain, p, q, shape)
}

// cached is about how many values stay in the first-level cache between the two kernels.
const cached = 2048

// run returns the end of the run of panels, starting at from, that is best absorbed at once.
func (f *factor) run(from, limit int) int {
	to := from + 1
	for to < limit && f.shape.Start(to+1)-f.shape.Start(from) <= cached {
		to++
	}
	return to
}

// update takes the lane's sample into P.
func (f *factor) update(l *lane, rho float64) {
	l.start(rho)
	var m multipliers
	for from := 0; from < f.shape.Panels; {
		to := f.run(from, f.shape.Panels)
		f.absorb(l, from, to, &m)
		from = to
	}
}

// column calls visit with each group of four rows of U's column j, down to the diagonal.
func (f *factor) column(j int, visit func(first int, values *[4]float64)) {
	for first, at := 0, f.shape.Index(0, j); first <= j; first, at = first+4, at+tile.Size {
		visit(first, (*[4]float64)(f.u[at:]))
	}
}

// diagonal stores as much of P's diagonal as fits in dst, which is padded to whole tiles.
func (f *factor) diagonal(dst []float64) {
	clear(dst)
	for j := range f.n {
		f.addToDiagonal(dst, j)
	}
}

// addToDiagonal adds to dst what U's column j gives to P's diagonal.
func (f *factor) addToDiagonal(dst []float64, j int) {
	dj := f.d[j]
	for first, at := 0, f.shape.Index(0, j); first <= j && first < len(dst); first, at = first+4, at+tile.Size {
		for i, u := range (*[4]float64)(f.u[at:]) {
			dst[first+i] += u * u * dj
		}
	}
}
