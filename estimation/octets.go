package estimation

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/koopmand/koopmand/internal/tile"
)

// The many samples in a row of a shared model of middling size are learned eight at a time,
// on a copy of [U Θ̂] in the layout that suits that.
// Θ̂'s columns are updated like U's, with a weight of 0. Each sample still has its own step and its own errors, in
// order, but they differ from those of learning one by one in their rounding. Two goroutines share the columns,
// whatever the count of cores.
const (
	octetsFrom     = 512 // samples, which repay the copy
	octetsFromSize = 64  // regressors
	parcelSize     = 8   // octets that pass between the goroutines at once
	parcelsInUse   = 4
)

func (e *Estimator) octetsPay(count int) bool {
	return count >= octetsFrom && e.n >= octetsFromSize && max(e.n, e.m) < blockFrom && tile.OctetsPay()
}

func (e *Estimator) suitsOctets(count int) bool {
	return e.octetsPay(count) && e.uninterrupted() && e.settings.ResetEvery == 0
}

// padded rounds up to whole octets.
func padded(n int) int { return (n + 7) &^ 7 }

// learnOctets learns whole octets of samples. If it is cancelled it has learned none.
func (e *Estimator) learnOctets(ctx context.Context, s samples) (int, error) {
	panels := e.newPanels(0)
	e.pair(panels, func(own, copied []float64) { copy(copied, own) })
	split := padded(e.n) / 8 * 3 / 4 // later panels are taller
	early := newStage(s.basis, panels[:split], e.factor.d)
	late := newStage(s.basis, panels[split:], e.factor.d[8*split:])

	err := e.relay(ctx, &s, early, late)
	if errors.Is(err, ErrOverflow) { // single samples find the one at fault, if there is one
		return e.learnEach(ctx, s)
	}
	if err != nil {
		return 0, err
	}
	e.pair(panels, func(own, copied []float64) { copy(own, copied) })
	copy(e.factor.d, slices.Concat(early.weights[:8*split], late.weights))
	for i := range s.count {
		prior, posterior, _ := s.results(i)
		e.tally(prior, posterior)
	}
	return 0, e.count(ctx, s.count)
}

// pair calls visit with each four rows of a column of [U Θ̂], in the estimator and in the panels.
func (e *Estimator) pair(panels [][]tile.Octet, visit func(own, copied []float64)) {
	for j := range e.n {
		e.factor.column(j, func(first int, values *[4]float64) { visit(values[:], fourRows(panels, first, j)) })
	}
	e.pairTheta(panels[padded(e.n)/8:], visit)
}

// pairTheta is pair for the panels of Θ̂ alone.
func (e *Estimator) pairTheta(panels [][]tile.Octet, visit func(own, copied []float64)) {
	for j := range e.m {
		for first := 0; first < e.n; first += 4 {
			visit(e.theta[e.shape.Index(first, j):][:4], fourRows(panels, first, j))
		}
	}
}

func fourRows(panels [][]tile.Octet, first, column int) []float64 {
	return panels[column/8][first/8*8+column%8][first%8:][:4]
}

// newPanels returns empty panels for the columns of [U Θ̂] from that one on.
func (e *Estimator) newPanels(from int) (panels [][]tile.Octet) {
	height := padded(e.n)
	for column := from; column < height+e.m; column += 8 {
		panels = append(panels, make([]tile.Octet, min(column+8, height)))
	}
	return panels
}

// predictOctets stores the predictions for whole octets of samples as their outputs.
func (e *Estimator) predictOctets(ctx context.Context, s samples) error {
	panels := e.newPanels(padded(e.n))
	e.pairTheta(panels, func(own, copied []float64) { copy(copied, own) })
	g := newStage(s.basis, panels, nil)
	for first := 0; first < s.count; first += 8 {
		if err := ctx.Err(); err != nil {
			return err
		}
		g.project(&s, first)
		for i := range 8 {
			output := part(s.outputs, first+i, e.m)
			for j := range output {
				output[j] = g.products[j][i]
			}
		}
	}
	return nil
}

// octet is eight samples between the stages.
type octet struct {
	first int // sample
	gains []tile.Octet
	sums  tile.Sums
}

// relay takes parcels of octets through the two stages, each of which has a goroutine.
func (e *Estimator) relay(ctx context.Context, s *samples, early, late *stage) error {
	free, ready := make(chan []octet, parcelsInUse), make(chan []octet, parcelsInUse)
	for range parcelsInUse {
		parcel := make([]octet, parcelSize)
		for i := range parcel {
			parcel[i].gains = make([]tile.Octet, len(early.gains))
		}
		free <- parcel
	}
	var earlyErr, lateErr error
	go func() {
		defer close(ready)
		first := 0
		for parcel := range free {
			parcel = parcel[:min(parcelSize, (s.count-first)/8)]
			for i := range parcel {
				parcel[i].first = first
				first += 8
				earlyErr = early.begin(s, &parcel[i], e.settings.Rho)
				if earlyErr != nil {
					return
				}
			}
			ready <- parcel
			if first == s.count {
				return
			}
		}
	}()
	for parcel := range ready {
		lateErr = ctx.Err()
		for i := 0; i < len(parcel) && lateErr == nil; i++ {
			lateErr = late.finish(s, &parcel[i], e.settings.Rho)
		}
		if lateErr != nil {
			break
		}
		free <- parcel
	}
	close(free)
	for range ready { // until the goroutine has ended
		continue
	}
	return cmp.Or(lateErr, earlyErr)
}
