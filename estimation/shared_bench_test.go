//go:build unix

package estimation_test

import (
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/koopmand/koopmand/estimation"
)

// stopwatch sums the wall time and the processor time of some work.
type stopwatch struct {
	wall      time.Duration
	processor time.Duration
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func (s *stopwatch) time(work func()) {
	start, used := time.Now(), processorTime()
	work()
	s.wall += time.Since(start)
	s.processor += processorTime() - used
}

// BenchmarkSharedRow learns a row of 10,000 robots in one call, and reports its times over those of calls
// that are too short for eight samples at a time.
func BenchmarkSharedRow(b *testing.B) {
	const robots, few, width, outputs = 10_000, 100, 14, 6
	rng, basis := rand.New(rand.NewPCG(1, 1)), wideBasis(estimation.Bilinear, 4, 8, 2)
	points, y := randomMatrix(robots, width, rng).RawMatrix().Data, randomMatrix(robots, outputs, rng).RawMatrix().Data
	prior, posterior := make([]float64, len(y)), make([]float64, len(y))
	teacher := func(units int) func() {
		m := must(estimation.NewModel(basis, outputs, estimation.Shared, units, estimation.Settings{P0: 100}))
		return func() {
			for k := 0; k < robots; k += units {
				must(m.Learn(b.Context(), prior, posterior, points[k*width:][:units*width], y[k*outputs:][:units*outputs]))
			}
		}
	}
	atOnce, oneByOne := teacher(robots), teacher(few)
	var fast, slow stopwatch
	for b.Loop() {
		fast.time(atOnce)
		slow.time(oneByOne)
	}
	b.ReportMetric(float64(fast.wall)/float64(b.N*robots), "ns/sample")
	b.ReportMetric(float64(fast.wall)/float64(slow.wall), "×wall")
	b.ReportMetric(float64(fast.processor)/float64(slow.processor), "×processor")
}
