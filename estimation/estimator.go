package estimation

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/internal/tile"
)

// ErrOverflow means that a sample is not finite, or too large to learn from.
var ErrOverflow = errors.New("a sample is not finite or would overflow the estimator")

// Estimator fits Θ in y ≈ Θᵀζ, one sample at a time.
type Estimator struct {
	settings Settings
	n, m     int
	shape    tile.Shape // of theta

	// What has been learned. The slices are parts of slab, so one copy saves them.
	slab   []float64
	theta  []float64
	factor factor
	counts

	lane       lane
	step, zero []float64 // one entry an output, padded to whole tiles
}

type counts struct{ updates, resets, sinceReset int }

// NewEstimator returns an estimator at Θ₀ and P₀.
func NewEstimator(regressors, outputs int, settings Settings) (*Estimator, error) {
	settings = settings.withDefaults()
	if err := settings.check(regressors, outputs); err != nil {
		return nil, err
	}
	e := &Estimator{
		settings: settings, n: regressors, m: outputs, shape: thetaShape(regressors, outputs),
		lane: newLane(regressors),
		step: make([]float64, 4*tile.Count(outputs)), zero: make([]float64, 4*tile.Count(outputs)),
	}
	shape := factorShape(regressors)
	sizeU, sizeD := shape.Start(shape.Panels), 4*shape.Panels
	e.slab = make([]float64, sizeU+sizeD+e.shape.Start(e.shape.Panels))
	e.factor = factor{n: regressors, shape: shape, u: e.slab[:sizeU], d: e.slab[sizeU:][:sizeD]}
	e.theta = e.slab[sizeU+sizeD:]
	e.factor.reset(settings.P0)
	if settings.Theta0 != nil {
		e.setTheta(settings.Theta0)
	}
	return e, nil
}

func thetaShape(regressors, outputs int) tile.Shape {
	return tile.Shape{Panels: tile.Count(outputs), Height: tile.Count(regressors)}
}

// Bytes returns the memory that an estimator of that size needs. The sizes are
// floats, so that a model too large to count in an int can still be refused.
func Bytes(regressors, outputs float64) float64 {
	n, m := regressors+3, outputs+3
	return 8 * (n*(n+4)/2 + n*m + 5*n)
}

// Update learns from one sample, and stores ε in prior and ε_a in posterior.
// After an error nothing has been learned.
func (e *Estimator) Update(prior, posterior, regressor, output []float64) error {
	e.load(regressor)
	return e.update(prior[:e.m], posterior[:e.m], output[:e.m])
}

func (e *Estimator) load(regressor []float64) {
	if len(regressor) != e.n {
		panic("estimation: regressor of the wrong length")
	}
	copy(e.lane.regressor, regressor)
}

// update learns from the regressor in e.lane.
func (e *Estimator) update(prior, posterior, output []float64) error {
	l := &e.lane
	if !bounded(l.regressor, MaxValue) || !e.residual(prior, l, output) {
		return ErrOverflow
	}
	e.factor.update(l, e.settings.Rho)
	e.correct(posterior, prior, l)
	e.count(1)
	return nil
}

// residual stores Θ̂ᵀζ − y in dst, and reports whether it is safe to learn from.
func (e *Estimator) residual(dst []float64, l *lane, output []float64) bool {
	tile.Dots(e.step, e.theta, l.regressor, e.shape)
	ok := true
	for j, y := range output {
		dst[j] = e.step[j] - y
		ok = ok && math.Abs(y) <= MaxValue && math.Abs(dst[j]) <= maxError
	}
	return ok
}

// correct moves Θ̂ along the lane's gain.
func (e *Estimator) correct(posterior, prior []float64, l *lane) {
	inverse := 1 / l.variance
	for j, epsilon := range prior {
		e.step[j] = -epsilon * inverse
		// Exact, where recomputing Θ̂ᵀζ − y would cancel most digits.
		posterior[j] = -e.step[j] * e.settings.Rho
	}
	tile.Sweep(e.theta, l.gain, e.step, e.zero, e.shape)
}

// count notes that updates were made, and resets P when that is due.
func (e *Estimator) count(updates int) {
	e.updates += updates
	e.sinceReset += updates
	if e.sinceReset == e.settings.ResetEvery {
		e.reset()
	}
}

func (e *Estimator) reset() {
	e.factor.reset(e.settings.P0)
	e.resets++
	e.sinceReset = 0
}

// bounded reports whether no entry is NaN or larger in size than limit.
func bounded(x []float64, limit float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= limit) {
			return false
		}
	}
	return true
}

// Predict stores Θ̂ᵀζ in dst.
func (e *Estimator) Predict(dst, regressor []float64) {
	e.load(regressor)
	e.predict(dst)
}

func (e *Estimator) predict(dst []float64) {
	tile.Dots(e.step, e.theta, e.lane.regressor, e.shape)
	copy(dst[:e.m], e.step)
}

// Theta returns a copy of Θ̂, regressors × outputs.
func (e *Estimator) Theta() *mat.Dense {
	theta := mat.NewDense(e.n, e.m, nil)
	theta.Apply(func(i, j int, _ float64) float64 { return e.theta[e.shape.Index(i, j)] }, theta)
	return theta
}

func (e *Estimator) setTheta(theta mat.Matrix) {
	for i := range e.n {
		for j := range e.m {
			e.theta[e.shape.Index(i, j)] = theta.At(i, j)
		}
	}
}

// Stats describe an estimator, or all those of a [Model] together.
type Stats struct {
	Updates, Resets int
	ThetaNorm       float64 // the Frobenius norm of Θ̂
	Trace           float64 // of P
}

// Stats takes about as long as an update.
func (e *Estimator) Stats() Stats {
	e.factor.diagonal(e.lane.p)
	return Stats{Updates: e.updates, Resets: e.resets, ThetaNorm: floats.Norm(e.theta, 2), Trace: floats.Sum(e.lane.p)}
}
