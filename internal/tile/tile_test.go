package tile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func random(n int, rng *rand.Rand) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.Float64() - 0.5
	}
	return x
}

func shapes() (all []Shape) {
	for _, panels := range []int{1, 2, 3, 7} {
		for _, height := range []int{1, 2, 3, 5, 8, 33} {
			all = append(all, Shape{panels, height, 0}, Shape{panels, height, 1})
		}
	}
	return all
}

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, s := range shapes() {
		// One value more than each kernel may touch.
		a, x := random(s.Start(s.Panels)+1, rng), random(s.rows()+1, rng)
		dots, p, q := random(4*s.Panels+1, rng), random(4*s.Panels, rng), random(4*s.Panels, rng)
		wantDots, wantA, wantK := slices.Clone(dots), slices.Clone(a), slices.Clone(x)
		for j := range 4 * s.Panels {
			wantDots[j] = 0
			for i := range 4 * (s.Height + s.Grow*(j/4)) {
				old := a[s.Index(i, j)]
				wantDots[j] += old * x[i]
				wantA[s.Index(i, j)], wantK[i] = old+p[j]*wantK[i], wantK[i]+q[j]*old
			}
		}
		twinDots, twinA, twinK := slices.Clone(dots), slices.Clone(a), slices.Clone(x)
		dotsPlain(twinDots, twinA, twinK, s)
		sweepPlain(twinA, twinK, p, q, s)
		Dots(dots, a, x, s)
		Sweep(a, x, p, q, s)
		want := slices.Concat(wantDots, wantA, wantK)
		got := slices.Concat(dots, a, x)
		twin := slices.Concat(twinDots, twinA, twinK)
		if !floats.EqualApprox(got, want, 1e-13) || !floats.EqualApprox(twin, want, 1e-13) {
			t.Errorf("wrong result for %+v", s)
		}
	}
}

// multiplyAdd returns x·y + z as the chosen kernels round it: once or twice.
func multiplyAdd() func(x, y, z float64) float64 {
	const near = 1 + 0x1p-30 // the last bit of its square survives only a fused operation
	a, k, p := make([]float64, Size), []float64{near, 0, 0, 0}, []float64{near, 0, 0, 0}
	a[0] = -1
	if Sweep(a, k, p, make([]float64, 4), Shape{1, 1, 0}); a[0] != 0x1p-29 {
		return math.FMA
	}
	return func(x, y, z float64) float64 { return float64(x*y) + z }
}

// On an ill-conditioned problem, another order of the same sums moves the estimate by a digit or two.
func TestKernelsAddInOneOrderOnEveryProcessor(t *testing.T) {
	rng, add := rand.New(rand.NewPCG(5, 6)), multiplyAdd()
	for _, s := range shapes() {
		a, x := random(s.Start(s.Panels), rng), random(s.rows(), rng)
		dots, p, q := make([]float64, 4*s.Panels), random(4*s.Panels, rng), random(4*s.Panels, rng)
		wantDots, wantA, wantK := slices.Clone(dots), slices.Clone(a), slices.Clone(x)
		for j := range dots {
			var sums [2][4]float64
			tiles := s.Height + s.Grow*(j/4)
			for i := range 4 * tiles {
				old, sum := a[s.Index(i, j)], &sums[max(0, i/4-tiles%2)%2][i%4]
				*sum = add(old, x[i], *sum)
				wantA[s.Index(i, j)], wantK[i] = add(p[j], wantK[i], old), add(q[j], old, wantK[i])
			}
			rows := floats.AddTo(make([]float64, 4), sums[0][:], sums[1][:])
			wantDots[j] = (rows[0] + rows[1]) + (rows[2] + rows[3])
		}
		Dots(dots, a, x, s)
		Sweep(a, x, p, q, s)
		if !slices.Equal(slices.Concat(dots, a, x), slices.Concat(wantDots, wantA, wantK)) {
			t.Errorf("other bits for %+v", s)
		}
	}
}

func randomOctets(n int, rng *rand.Rand) []Octet {
	x := make([]Octet, n)
	for i := range x {
		x[i] = Octet(random(8, rng))
	}
	return x
}

func flat(lists ...[]Octet) (all []float64) {
	for _, o := range slices.Concat(lists...) {
		all = append(all, o[:]...)
	}
	return all
}

func TestOctetKernelsMatchOneSampleAtATime(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, rows := range []int{8, 16, 40} {
		panels := [][]Octet{randomOctets(rows, rng), randomOctets(rows, rng)}
		z, weights := randomOctets(rows, rng), make([]float64, 16+Lag)
		for j := range 13 { // the others are like Θ̂'s columns
			weights[j] = rng.Float64()
		}

		columns, gains, d := slices.Concat(panels...), make([]Octet, rows), slices.Clone(weights[:16])
		var products []float64
		for s := range 8 {
			variance := 1.0
			for j := range d {
				at := func(i int) *float64 { return &columns[j/8*rows+i/8*8+j%8][i%8] }
				f := 0.0
				for i := range rows {
					f += *at(i) * z[i][s]
				}
				for i := range rows {
					k := &gains[i/8*8+s][i%8]
					*at(i), *k = *at(i)-f/variance**k, *k+d[j]*f**at(i)
				}
				after := variance + d[j]*f*f
				d[j] *= variance / after
				variance = after
				products = append(products, f)
			}
		}
		want := slices.Concat(flat(columns, gains), products, d)

		for name, kernels := range map[string]struct {
			project func(f, panel, z []Octet)
			plan    func(steps []Step, sums *Sums, f []Octet, d []float64)
			apply   func(panel, gains []Octet, steps []Step)
		}{"chosen": {Project, Plan, Apply}, "plain": {projectPlain, planPlain, applyPlain}} {
			columns, gains := slices.Concat(panels...), make([]Octet, rows)
			f, steps := make([]Octet, 16+Lag), make([]Step, 16+Lag)
			kernels.project(f[:8], columns[:rows], z)
			kernels.project(f[8:16], columns[rows:], z)
			kernels.plan(steps, &Sums{Variance: Octet{1, 1, 1, 1, 1, 1, 1, 1}}, f, weights)
			kernels.apply(columns[:rows], gains, steps)
			kernels.apply(columns[rows:], gains, steps[8:])
			got := flat(columns, gains)
			for s := range 8 {
				for j := range 16 {
					got = append(got, steps[j+s].F[s])
				}
			}
			for j := range 16 {
				got = append(got, steps[j+Lag].D[7])
			}
			if !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("the %s kernels are wrong for %d rows", name, rows)
			}
		}
	}
}

func TestMultiplyMatchesItsDefinition(t *testing.T) {
	x := randomOctets(5, rand.New(rand.NewPCG(5, 6)))
	got, twin, want := make([]Octet, 4), make([]Octet, 4), make([]Octet, 4)
	Multiply(got, 3, &x[0], &x[1], x[2:])
	multiplyPlain(twin, 3, &x[0], &x[1], x[2:])
	for k := range 3 {
		for s := range 8 {
			want[k][s] = 3 * x[0][s] * x[1][s] * x[2+k][s]
		}
	}
	if !slices.Equal(got, want) || !slices.Equal(twin, want) {
		t.Errorf("got %v and %v, want %v", got, twin, want)
	}
}
