package estimation_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/tile"
)

// fuse is a context that ends when one function of the package has looked at it so many times.
type fuse struct {
	context.Context
	function string
	length   int // 0 for one that never ends

	mutex sync.Mutex
	looks int // by the function
	late  int // by any, from the one that saw the end on
}

func (f *fuse) Err() error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	var caller [1]uintptr
	runtime.Callers(2, caller[:])
	frame, _ := runtime.CallersFrames(caller[:]).Next()
	if strings.Contains(frame.Function, "."+f.function) {
		f.looks++
	}
	if f.length == 0 || f.looks < f.length {
		return nil
	}
	f.late++
	return context.Canceled
}

func within(bound float64, n, m int, s estimation.Settings) estimation.Settings {
	s.Lower = mat.NewDense(n, m, slices.Repeat([]float64{-bound}, n*m))
	s.Upper = mat.NewDense(n, m, slices.Repeat([]float64{bound}, n*m))
	return s
}

func linearModel(n, m int, s estimation.Settings) *estimation.Model {
	return must(estimation.NewModel(wideBasis(estimation.Linear, n, 0, 0), m, estimation.Centralized, 1, s))
}

func TestLearnStopsWithinEachLongStage(t *testing.T) {
	batch := estimation.Settings{Method: estimation.Batch}
	manyAtOnce := "learnEach"
	if tile.OctetsPay() {
		manyAtOnce = "relay"
	}
	for _, c := range []struct {
		stage    string
		settings estimation.Settings
		n        int
		samples  int
		pieces   int // into which the stage must cut its work, each of about n² operations or one panel
	}{
		{"limitWindup", estimation.Settings{Forgetting: 0.001}, 40, 1, 2 * 40},
		{"solve", estimation.Settings{ResetBelow: 50}, 20, 1, 20},
		{"project", within(1e-3, 40, 2, estimation.Settings{Method: estimation.Gradient}), 40, 1, 2},
		{"add", within(1e-3, 40, 2, estimation.Settings{}), 40, 1, 40},
		{"aim", within(1e-3, 40, 2, estimation.Settings{}), 40, 1, 40},
		{"orthogonalize", within(0.1, 10, 2, estimation.Settings{P0: 1e16}), 10, 10, 1},
		{"rotateIn", batch, 40, 1, 40},
		{"scaleColumns", batch, 40, 1, 40},
		{"reciprocalCondition", batch, 10, 10, 3},
		{"backSubstitute", batch, 10, 10, 2 * 10},
		{"pivotedQR", batch, 170, 1, 170 + 2},
		{"reflect", batch, 70, 1, 3},
		{"factorLQ", batch, 131, 130, 1},
		{"solveWide", batch, 10, 5, 1},
		{"learnBatch", batch, 10, 5, 5},
		{"absorbBlock", estimation.Settings{}, 200, 64, 4 * 10},
		{"finish", estimation.Settings{}, 200, 64, 64},
		{manyAtOnce, estimation.Settings{}, 64, 640, 10},
	} {
		t.Run(c.stage, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 1))
			points, y := randomMatrix(c.samples, c.n, rng).RawMatrix().Data, randomMatrix(c.samples, 2, rng).RawMatrix().Data
			m := linearModel(c.n, 2, c.settings)
			if c.stage == manyAtOnce {
				m = must(estimation.NewModel(wideBasis(estimation.Linear, c.n, 0, 0), 2, estimation.Shared, c.samples, c.settings))
			}
			var start estimation.Checkpoint
			m.Save(&start)
			learn := func(ctx context.Context) error {
				m.Restore(&start)
				_, err := m.Learn(ctx, make([]float64, len(y)), make([]float64, len(y)), points, y)
				return err
			}
			whole := &fuse{Context: t.Context(), function: c.stage}
			if err := learn(whole); err != nil || whole.looks < c.pieces {
				t.Fatalf("looked %d times (%v), want at least %d", whole.looks, err, c.pieces)
			}
			want := must(m.AppendBinary(nil))
			for _, length := range []int{1, (whole.looks + 1) / 2, whole.looks} {
				short := &fuse{Context: t.Context(), function: c.stage, length: length}
				// Each of the two goroutines of blocks may look twice.
				if err := learn(short); !errors.Is(err, context.Canceled) || short.late > 4 {
					t.Errorf("ended at look %d: %v after %d more", length, err, short.late)
				}
				// Theta clips what it returns, and the norm does not.
				if m.Stats().ThetaNorm > m.Theta(0).Norm(2)*(1+1e-12) {
					t.Errorf("ended at look %d: Θ̂ is out of bounds", length)
				}
			}
			if err := learn(t.Context()); err != nil || !slices.Equal(must(m.AppendBinary(nil)), want) {
				t.Errorf("the calls that were cut short left a trace (%v)", err)
			}
		})
	}
}

// noise is an episode of one sample.
type noise struct{}

func (noise) Len() int                   { return 1 }
func (noise) FeedBack(_, _, _ []float64) {}
func (noise) Sample(points, outputs, _ []float64, _ int) {
	for i := range points {
		points[i] = float64(i)
	}
	outputs[0] = 1
}

func TestValidateStopsWithinASample(t *testing.T) {
	const units = 5
	m := must(estimation.NewModel(wideBasis(estimation.Linear, 8, 0, 0), 1, estimation.Decentralized, units,
		estimation.Settings{Forgetting: 0.001}))
	episodes := slices.Values([]estimation.Episode{noise{}})
	for stage, pieces := range map[string]int{"copied": units, "predict": 3 * units, "limitWindup": 2 * 8 * units} {
		for length := 1; length <= pieces; length++ {
			ctx := &fuse{Context: t.Context(), function: stage, length: length}
			_, err := m.Validate(ctx, episodes, estimation.Validation{Adapt: true})
			if !errors.Is(err, context.Canceled) || ctx.late > 2 {
				t.Errorf("%s ended at look %d: %v after %d more", stage, length, err, ctx.late)
			}
		}
	}
}

// The search starts from Θ̂ alone, so nothing more has to be stored.
func TestARestoredModelProjectsToTheSameBits(t *testing.T) {
	rng, settings := rand.New(rand.NewPCG(2, 2)), within(0.05, 30, 3, estimation.Settings{ResetEvery: 25})
	m := linearModel(30, 3, settings)
	other := linearModel(41, 1, within(1e-3, 41, 1, estimation.Settings{})) // leaves its values in the shared memory
	for k := range 60 {
		twin := linearModel(30, 3, settings)
		must(0, twin.UnmarshalBinary(must(m.AppendBinary(nil))))
		points, y := randomMatrix(1, 30, rng), randomMatrix(1, 3, rng)
		learn(t, m, points, y)
		learn(t, other, randomMatrix(2, 41, rng), randomMatrix(2, 1, rng))
		learn(t, twin, points, y)
		if !slices.Equal(must(m.AppendBinary(nil)), must(twin.AppendBinary(nil))) {
			t.Fatalf("they differ after update %d", k)
		}
	}
}
