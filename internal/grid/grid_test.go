package grid

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPairsMatchBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var g Grid
	for range 200 {
		n, spread := rng.IntN(200), math.Pow(10, 4*rng.Float64()-1)
		reach := []float64{0, 1, 5, math.Inf(1)}[rng.IntN(4)]
		xy := make([]float64, 2*n)
		for i := range xy {
			xy[i] = math.Round(spread * rng.NormFloat64()) // whole numbers give ties and coincident points
		}
		found := map[Pair]int{}
		for _, p := range g.Pairs(xy, reach) {
			found[p]++
		}
		for j := range n {
			for i := range j {
				want := 0
				if dx, dy := xy[2*i]-xy[2*j], xy[2*i+1]-xy[2*j+1]; dx*dx+dy*dy <= reach*reach {
					want = 1
				}
				if got := found[Pair{int32(i), int32(j)}]; got != want {
					t.Fatalf("%d points, reach %v: pair %d,%d found %d times, want %d", n, reach, i, j, got, want)
				}
			}
		}
	}
}
