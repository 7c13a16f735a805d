package estimation

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Settings configure an [Estimator]. A zero field takes its default.
type Settings struct {
	Rho        float64    // ρ, the weight of the prior against the samples; default 1
	P0         float64    // P₀ = P0·I; default 100
	Theta0     mat.Matrix // Θ₀, regressors × outputs; default 0
	ResetEvery int        // P returns to P₀ after every so many updates; default never
}

// Within these sizes no step of an update can overflow.
const (
	// MaxValue is the largest size of a regressor, an output or an entry of Θ₀.
	MaxValue = 1e50
	// MaxSetting bounds ρ and P₀, and their reciprocals.
	MaxSetting = 1e60

	maxError = 1e100
)

func (s Settings) withDefaults() Settings {
	s.Rho, s.P0 = cmp.Or(s.Rho, 1), cmp.Or(s.P0, 100)
	return s
}

func (s Settings) check(regressors, outputs int) error {
	if regressors < 1 || outputs < 1 {
		return fmt.Errorf("estimation: need at least one regressor and one output, got %d and %d", regressors, outputs)
	}
	return cmp.Or(
		within("Rho", s.Rho, 1/MaxSetting, MaxSetting),
		within("P0", s.P0, 1/MaxSetting, MaxSetting),
		within("ResetEvery", float64(s.ResetEvery), 0, math.Inf(1)),
		checkMatrix("Theta0", s.Theta0, regressors, outputs),
	)
}

func within(name string, value, low, high float64) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("estimation: %s must be from %g to %g, got %g", name, low, high, value)
}

func checkMatrix(name string, m mat.Matrix, rows, columns int) error {
	if m == nil {
		return nil
	}
	if r, c := m.Dims(); r != rows || c != columns {
		return fmt.Errorf("estimation: %s must be %d×%d, got %d×%d", name, rows, columns, r, c)
	}
	for i := range rows {
		for j := range columns {
			if err := within(name, m.At(i, j), -MaxValue, MaxValue); err != nil {
				return err
			}
		}
	}
	return nil
}
