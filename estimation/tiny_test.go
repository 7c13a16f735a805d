package estimation_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/estimation"
)

// A reset that never comes changes no arithmetic, but sends a tiny model through the kernels.
func TestTinyModelsLearnAsOthersDo(t *testing.T) {
	const count = 600
	for n := 1; n <= 4; n++ {
		for _, m := range []int{1, 6} {
			rng := rand.New(rand.NewPCG(uint64(n), uint64(m)))
			points := randomMatrix(count, n, rng).RawMatrix().Data
			y := randomMatrix(count, m, rng).RawMatrix().Data
			points[300*n] *= 100 // calls for a new size
			learn := func(settings estimation.Settings, atOnce int) []float64 {
				model := linearModel(n, m, settings)
				all := make([]float64, 2*count*m)
				for k := 0; k < count; k += atOnce {
					must(model.Learn(t.Context(), all[k*m:][:atOnce*m], all[(count+k)*m:][:atOnce*m],
						points[k*n:][:atOnce*n], y[k*m:][:atOnce*m]))
				}
				return append(all, model.Theta(0).RawMatrix().Data...)
			}
			for _, scaled := range []bool{false, true} {
				bulk := learn(estimation.Settings{Scaled: scaled}, count)
				if !floats.Equal(bulk, learn(estimation.Settings{Scaled: scaled}, 1)) {
					t.Errorf("%d×%d: row by row differs from all at once", n, m)
				}
				// Without assembly, amd64's kernels round otherwise. Those of arm64 never do.
				kernels := learn(estimation.Settings{Scaled: scaled, ResetEvery: math.MaxInt32}, count)
				if !floats.EqualApprox(bulk, kernels, 1e-7) || runtime.GOARCH == "arm64" && !floats.Equal(bulk, kernels) {
					t.Errorf("%d×%d: differs from the kernels", n, m)
				}
			}
		}
	}
}
