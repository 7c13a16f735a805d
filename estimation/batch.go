package estimation

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// learnBatch folds samples into the QR factor, which stands in for all of
// them, and solves once. The factor has twice the usual digits, so that the
// answer is as good as the data allow.
func (e *Estimator) learnBatch(ctx context.Context, s samples) (int, error) {
	root, row := slices.Clone(e.root), make(wides, 2*(e.n+e.m))
	for i := range s.count {
		if err := ctx.Err(); err != nil {
			return i, err
		}
		prior, _, output := s.results(i)
		s.regressor(e.lane.regressor, i)
		if !bounded(e.lane.regressor, MaxValue) || !e.residual(prior, &e.lane, output) {
			return i, ErrOverflow
		}
		clear(row)
		copy(row[copy(row, e.lane.regressor[:e.n]):], output)
		rotateIn(root, row, e.n)
	}
	theta := leastNorm(root, e.n)
	if !bounded(theta.RawMatrix().Data, maxError) {
		return s.count - 1, ErrOverflow
	}
	copy(e.root, root)
	e.setTheta(theta)
	for i := range s.count {
		_, posterior, output := s.results(i)
		s.regressor(e.lane.regressor, i)
		e.residual(posterior, &e.lane, output)
	}
	e.count(s.count)
	return 0, nil
}

// rotateIn adds a row to the n rows of an upper triangular root by Givens rotations.
func rotateIn(root, row wides, n int) {
	width := len(row) / 2
	for i := range n {
		a, b := root.at(i*width+i), row.at(i)
		if b.high == 0 {
			continue
		}
		length := wide{high: math.Hypot(a.high, b.high)}
		cos, sin := a.over(length), b.over(length)
		for k := i; k < width; k++ {
			a, b := root.at(i*width+k), row.at(k)
			root.set(i*width+k, cos.times(a).plus(sin.times(b)))
			row.set(k, cos.times(b).plus(sin.times(a).negated()))
		}
	}
}

// backSubstitute solves RΘ = Z, given a regular [R Z].
func backSubstitute(theta *mat.Dense, root wides) {
	n, m := theta.Dims()
	x := make([]wide, n)
	for j := range m {
		for i := n - 1; i >= 0; i-- {
			row := i * (n + m)
			sum := root.at(row + n + j)
			for k := i + 1; k < n; k++ {
				sum = sum.plus(root.at(row + k).times(x[k]).negated())
			}
			x[i] = sum.over(root.at(row + i))
			theta.Set(i, j, x[i].high)
		}
	}
}

// rankTolerance is the size, relative to its own, below which a regressor counts as a mix of the others.
const rankTolerance = 1e-12

// leastNorm solves RΘ = Z, given [R Z]. Rank is judged
// with the columns scaled alike, so that a regressor's unit does not matter.
func leastNorm(root wides, n int) *mat.Dense {
	width := len(root) / 2 / n
	rounded := mat.NewDense(n, width, slices.Clone(root[:n*width]))
	r, z := rounded.Slice(0, n, 0, n).(*mat.Dense), rounded.Slice(0, n, n, width).(*mat.Dense)
	scale, column := make([]float64, n), make([]float64, n)
	for j := range scale {
		scale[j] = max(floats.Norm(mat.Col(column, j, r), 2), 1e-300)
	}
	r.Apply(func(_, j int, v float64) float64 { return v / scale[j] }, r)

	theta := mat.NewDense(n, width-n, nil)
	triangle := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: width, Data: r.RawMatrix().Data}
	work := make([]float64, 64*(width+64))
	order, rank := make([]int, n), n
	if lapack64.Trcon(lapack.MaxColumnSum, triangle, work, make([]int, n)) < rankTolerance {
		rank = revealRank(r, z, order, work)
	}
	switch {
	case rank == n:
		backSubstitute(theta, root)
	case rank > 0:
		// The norm to minimize is that of Θ itself, so the scaling is undone first.
		wide := mat.NewDense(rank, n, nil)
		for i := range rank {
			for k := i; k < n; k++ {
				wide.Set(i, order[k], r.At(i, k)*scale[order[k]])
			}
		}
		theta.Slice(0, rank, 0, width-n).(*mat.Dense).Copy(z)
		if !lapack64.Gels(blas.NoTrans, wide.RawMatrix(), theta.RawMatrix(), work, len(work)) {
			theta.Set(0, 0, math.NaN())
		}
	}
	return theta
}

// revealRank refactors r with column pivoting, applies that to z, and stores the columns' order.
func revealRank(r, z *mat.Dense, order []int, work []float64) (rank int) {
	tau := make([]float64, len(order))
	for j := range order {
		order[j] = -1 // free to move
	}
	lapack64.Geqp3(r.RawMatrix(), order, tau, work, len(work))
	lapack64.Ormqr(blas.Left, blas.Trans, r.RawMatrix(), tau, z.RawMatrix(), work, len(work))
	for rank < len(order) && math.Abs(r.At(rank, rank)) > rankTolerance {
		rank++
	}
	return rank
}
