package estimation

import (
	"context"
	"sort"
	"sync/atomic"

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

// uninterrupted reports whether nothing but ResetEvery needs all of P or Θ̂ between two samples.
func (e *Estimator) uninterrupted() bool {
	s := &e.settings
	return s.Method == RLS && s.Forgetting == 1 && s.ResetBelow == 0 && s.Lower == nil
}

func (e *Estimator) suitsBlocks(count int) bool {
	every := e.settings.ResetEvery
	return count >= 4*blockSize && e.n >= blockFrom && e.uninterrupted() && (every == 0 || every >= blockSize)
}

type block struct {
	first int // the sample in lanes[0]
	lanes []lane
	err   error // of the sample after the last lane
}

func (f *factor) absorbBlock(ctx context.Context, lanes []lane, from, limit int) error {
	var m multipliers
	for from < limit {
		if err := ctx.Err(); err != nil {
			return err
		}
		to := f.run(from, limit)
		for i := range lanes {
			f.absorb(&lanes[i], from, to, &m)
		}
		from = to
	}
	return nil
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
		if err := e.count(ctx, to-from); err != nil {
			return to - 1, err
		}
		from = to
	}
	return 0, nil
}

// pipe learns the samples from to to−1.
func (e *Estimator) pipe(ctx context.Context, s samples, from, to int, free chan []lane) (at int, err error) {
	var failed atomic.Bool // in the second stage
	f := &e.factor
	// The second stage has Θ̂ to update too, and the first has the regressors to make.
	half := (len(f.u) + len(e.theta) - 2*tile.Size*e.n) / 2
	split := sort.Search(f.shape.Panels, func(p int) bool { return f.shape.Start(p) >= half })

	ready := make(chan block, blocksInFlight)
	go func() {
		defer close(ready)
		for first := from; first < to && !failed.Load(); first += blockSize {
			b := e.begin(ctx, s, block{first: first, lanes: (<-free)[:min(blockSize, to-first)]})
			if err := f.absorbBlock(ctx, b.lanes, 0, split); err != nil {
				b.lanes = b.lanes[:0]
				b.err = err
			}
			if ready <- b; b.err != nil {
				return
			}
		}
	}()
	for b := range ready {
		if err == nil {
			at, err = e.finish(ctx, s, b, split)
			failed.Store(err != nil)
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

// finish takes a block through the panels from split on, and corrects Θ̂ by it.
func (e *Estimator) finish(ctx context.Context, s samples, b block, split int) (int, error) {
	if err := e.factor.absorbBlock(ctx, b.lanes, split, e.factor.shape.Panels); err != nil {
		return b.first, err
	}
	for i := range b.lanes {
		if err := ctx.Err(); err != nil {
			return b.first + i, err
		}
		prior, posterior, output := s.results(b.first + i)
		if !e.residual(prior, &b.lanes[i], output) {
			return b.first + i, ErrOverflow
		}
		e.correct(posterior, prior, &b.lanes[i])
	}
	return b.first + len(b.lanes), b.err
}
