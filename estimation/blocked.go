package estimation

import (
	"context"
	"sort"

	"github.com/koopmand/koopmand/internal/tile"
)

// A factor too large for the cache is best passed by a block of samples at a
// time, panel by panel. Two goroutines share the panels and work on successive
// blocks. Each sample still meets each panel in the same order, so the result
// has the same bits as learning one by one.
const (
	blockSize      = 16
	blocksInFlight = 8
	blockFrom      = 200 // regressors
)

// suitsBlocks reports whether blocks pay, and nothing needs all of P or Θ̂ between two samples.
func (e *Estimator) suitsBlocks(count int) bool {
	s := &e.settings
	return count >= 4*blockSize && e.n >= blockFrom && s.Method == RLS && s.Forgetting == 1 && s.ResetBelow == 0 && s.Lower == nil &&
		(s.ResetEvery == 0 || s.ResetEvery >= blockSize)
}

type block struct {
	first int // the sample in lanes[0]
	lanes []lane
	err   error // of the sample after the last lane
}

func (f *factor) absorbBlock(lanes []lane, from, limit int) {
	var m multipliers
	for from < limit {
		to := f.run(from, limit)
		for i := range lanes {
			f.absorb(&lanes[i], from, to, &m)
		}
		from = to
	}
}

func (e *Estimator) learnBlocked(ctx context.Context, s samples) (int, error) {
	free := make(chan []lane, blocksInFlight)
	for range blocksInFlight {
		lanes := make([]lane, blockSize)
		for i := range lanes {
			lanes[i] = newLane(e.n)
		}
		free <- lanes
	}
	for from := 0; from < s.count; {
		to := s.count
		if e.settings.ResetEvery > 0 {
			to = min(to, from+e.settings.ResetEvery-e.sinceReset)
		}
		if at, err := e.pipe(ctx, s, from, to, free); err != nil {
			return at, err
		}
		e.count(to - from)
		from = to
	}
	return 0, nil
}

// pipe learns the samples from to to−1.
func (e *Estimator) pipe(ctx context.Context, s samples, from, to int, free chan []lane) (at int, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	f := &e.factor
	// The second stage has Θ̂ to update too, and the first has the regressors to make.
	half := (len(f.u) + len(e.theta) - 2*tile.Size*e.n) / 2
	split := sort.Search(f.shape.Panels, func(p int) bool { return f.shape.Start(p) >= half })

	ready := make(chan block, blocksInFlight)
	go func() {
		defer close(ready)
		for first := from; first < to; first += blockSize {
			b := e.begin(ctx, s, block{first: first, lanes: (<-free)[:min(blockSize, to-first)]})
			f.absorbBlock(b.lanes, 0, split)
			if ready <- b; b.err != nil {
				return
			}
		}
	}()
	for b := range ready {
		if err == nil {
			f.absorbBlock(b.lanes, split, f.shape.Panels)
			if at, err = e.finish(s, b); err != nil {
				stop()
			}
		}
		free <- b.lanes[:blockSize]
	}
	return at, err
}

// begin loads a block's samples, as far as they are good.
func (e *Estimator) begin(ctx context.Context, s samples, b block) block {
	for i := range b.lanes {
		l := &b.lanes[i]
		s.regressor(l.regressor, b.first+i)
		l.start(e.settings.Rho)
		if b.err = ctx.Err(); !bounded(l.regressor, MaxValue) {
			b.err = ErrOverflow
		}
		if b.err != nil {
			b.lanes = b.lanes[:i]
			break
		}
	}
	return b
}

// finish corrects Θ̂ by a block that has passed the whole factor.
func (e *Estimator) finish(s samples, b block) (int, error) {
	for i := range b.lanes {
		prior, posterior, output := s.results(b.first + i)
		if !e.residual(prior, &b.lanes[i], output) {
			return b.first + i, ErrOverflow
		}
		e.correct(posterior, prior, &b.lanes[i])
	}
	return b.first + len(b.lanes), b.err
}
