package estimation_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/estimation"
)

// crowd is a row of samples for a shared model.
type crowd struct {
	basis   *estimation.Basis
	points  *mat.Dense
	outputs *mat.Dense
}

// newCrowd has the first variables spread that far, and outputs that follow the variables but for a little noise.
func newCrowd(basis *estimation.Basis, width, outputs, units int, reach float64) crowd {
	rng := rand.New(rand.NewPCG(7, 7))
	c := crowd{basis, randomMatrix(units, width, rng), randomMatrix(units, outputs, rng)}
	for unit := range units {
		point, output := c.points.RawRowView(unit), c.outputs.RawRowView(unit)
		floats.Scale(reach, point[:2])
		for j := range output {
			output[j] = 0.01*output[j] + point[j%width] + 0.1*point[2]*point[width-1]
		}
	}
	return c
}

func robots(units int, reach float64) crowd {
	return newCrowd(wideBasis(estimation.Bilinear, 4, 8, 2), 14, 6, units, reach)
}

// taught is a model that has learned a crowd, and its errors.
type taught struct {
	*estimation.Model
	prior     []float64
	posterior []float64
}

// teach learns the crowd in rows of so many samples.
func (c crowd) teach(ctx context.Context, settings estimation.Settings, atOnce int) (m taught, row int, err error) {
	count, width := c.points.Dims()
	_, outputs := c.outputs.Dims()
	m.Model = must(estimation.NewModel(c.basis, outputs, estimation.Shared, atOnce, settings))
	m.prior = make([]float64, count*outputs)
	m.posterior = make([]float64, count*outputs)
	for k := 0; k < count; k += atOnce {
		points, y := c.points.RawMatrix().Data[k*width:][:atOnce*width], c.outputs.RawMatrix().Data[k*outputs:][:atOnce*outputs]
		if row, err = m.Learn(ctx, m.prior[k*outputs:], m.posterior[k*outputs:], points, y); err != nil {
			return m, k + row, err
		}
	}
	return m, 0, nil
}

func (c crowd) mustTeach(t *testing.T, settings estimation.Settings, atOnce int) taught {
	t.Helper()
	m, _, err := c.teach(t.Context(), settings, atOnce)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// apart returns the distance between two lists, as a share of the second's length.
func apart(got, want []float64) float64 { return floats.Distance(got, want, 2) / floats.Norm(want, 2) }

func TestManySamplesAtOnceAgreeWithSingleSamples(t *testing.T) {
	dependent := robots(603, 300)
	for unit := range 603 { // as in a fleet, where observables are products of the states
		point := dependent.points.RawRowView(unit)
		point[4], point[5], point[6] = point[0]*point[0], point[0]*point[1], 0
	}
	for name, c := range map[string]struct {
		crowd
		settings estimation.Settings
		within   float64 // for Θ̂
	}{
		"robots":       {robots(603, 1), estimation.Settings{P0: 100}, 1e-11},
		"far apart":    {robots(603, 300), estimation.Settings{P0: 100}, 1e-11},
		"dependent":    {dependent, estimation.Settings{P0: 100}, 1e-4}, // either way keeps about five digits of it
		"least":        {newCrowd(wideBasis(estimation.Linear, 64, 0, 0), 64, 1, 512, 1), estimation.Settings{Rho: 3}, 1e-11},
		"many outputs": {newCrowd(wideBasis(estimation.Cubic, 3, 1, 2), 6, 19, 600, 1), estimation.Settings{Rho: 0.1}, 1e-10},
	} {
		count, _ := c.points.Dims()
		whole, single := c.mustTeach(t, c.settings, count), c.mustTeach(t, c.settings, 1)
		wholeErrors, singleErrors := must(whole.StandardErrors(t.Context(), 0)), must(single.StandardErrors(t.Context(), 0))
		for what, off := range map[string]float64{
			"ε":               apart(whole.prior, single.prior),
			"ε_a":             apart(whole.posterior, single.posterior),
			"standard errors": apart(wholeErrors.RawMatrix().Data, singleErrors.RawMatrix().Data),
			"updates":         math.Abs(float64(whole.Stats().Updates - count)),
		} {
			if !(off <= 1e-9) {
				t.Errorf("%s: %s off by %.2g", name, what, off)
			}
		}
		if off := apart(whole.Theta(0).RawMatrix().Data, single.Theta(0).RawMatrix().Data); !(off <= c.within) {
			t.Errorf("%s: Θ̂ off by %.2g, want at most %g", name, off, c.within)
		}
	}
}

func TestManySamplesAtOnceKeepTheDigitsOfLeastSquares(t *testing.T) {
	for _, reach := range []float64{1, 300, 1e4} {
		c, settings := robots(600, reach), estimation.Settings{P0: 1e30}
		exact := c.mustTeach(t, estimation.Settings{Method: estimation.Batch}, 600).Theta(0).RawMatrix().Data
		whole := apart(c.mustTeach(t, settings, 600).Theta(0).RawMatrix().Data, exact)
		single := apart(c.mustTeach(t, settings, 1).Theta(0).RawMatrix().Data, exact)
		if !(whole <= 10*single && whole <= 1e-13*reach) {
			t.Errorf("within %g m: off by %.2g at once, and by %.2g one by one", reach, whole, single)
		}
	}
}

func TestOneCoreAndTwoGiveTheSameBits(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c := robots(1001, 300)
	one := c.mustTeach(t, estimation.Settings{}, 1001)
	runtime.GOMAXPROCS(2)
	two := c.mustTeach(t, estimation.Settings{}, 1001)
	sameModel := slices.Equal(must(one.AppendBinary(nil)), must(two.AppendBinary(nil)))
	if !sameModel || !slices.Equal(one.prior, two.prior) || !slices.Equal(one.posterior, two.posterior) {
		t.Error("they differ")
	}
}

func TestLearningStopsAtABadSampleAmongMany(t *testing.T) {
	for _, bad := range []float64{1e60, math.NaN(), math.Inf(-1)} {
		for _, at := range []int{0, 77, 599, 602} {
			for side := range 2 {
				c := robots(603, 1)
				[]*mat.Dense{c.points, c.outputs}[side].Set(at, 3, bad)
				m, row, err := c.teach(t.Context(), estimation.Settings{}, 603)
				if row != 0 || !errors.Is(err, estimation.ErrOverflow) || m.Stats().Updates != at {
					t.Errorf("%g in sample %d: got row %d and %v after %d updates", bad, at, row, err, m.Stats().Updates)
				}
			}
		}
	}
	c := robots(603, 1)
	c.points.Set(77, 3, 1e20) // large, but allowed
	if m := c.mustTeach(t, estimation.Settings{}, 603); m.Stats().Updates != 603 {
		t.Errorf("learned %d samples", m.Stats().Updates)
	}
}

func TestManyUnitsArePredictedAndSteeredAsEachAlone(t *testing.T) {
	const units = 601
	c := robots(units, 10)
	rng, points := rand.New(rand.NewPCG(8, 8)), c.points.RawMatrix().Data
	settings := estimation.Settings{Theta0: randomMatrix(c.basis.Len(), 6, rng)}
	all := must(estimation.NewModel(c.basis, 6, estimation.Shared, units, settings))
	one := must(estimation.NewModel(c.basis, 6, estimation.Centralized, 1, settings))
	weights := slices.Repeat(randomMatrix(1, 6, rng).RawMatrix().Data, units)
	weights[6*40+5] = 7 // one unit has its own
	y, wantY := make([]float64, 6*units), make([]float64, 6*units)
	slopes, wantSlopes := make([]float64, 2*units), make([]float64, 2*units)
	all.Predict(y, points)
	all.Gradient(slopes, points, weights)
	for unit := range units {
		one.Predict(wantY[6*unit:], c.points.RawRowView(unit))
		one.Gradient(wantSlopes[2*unit:], c.points.RawRowView(unit), weights[6*unit:])
	}
	if !(apart(y, wantY) <= 1e-14) || !slices.Equal(slopes, wantSlopes) {
		t.Errorf("predictions are off by %.2g, and gradients by %.2g", apart(y, wantY), apart(slopes, wantSlopes))
	}
}

func TestWhateverWasLearnedAtOnceCanBeReadBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	wild := func(decades float64) float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	for trial := range 30 {
		c, decades := newCrowd(wideBasis(estimation.Linear, 64, 0, 0), 64, 1, 512, 1), 15*rng.Float64()
		c.points.Apply(func(_, _ int, x float64) float64 { return x * wild(decades) * float64(rng.IntN(2)) }, c.points)
		c.outputs.Apply(func(_, _ int, y float64) float64 { return y * wild(30) }, c.outputs)
		settings := estimation.Settings{P0: wild(30), Rho: wild(30)}
		m := c.mustTeach(t, settings, 512)
		if err := m.UnmarshalBinary(must(m.AppendBinary(nil))); err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
	}
}
