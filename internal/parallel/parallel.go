// Package parallel shares a loop among the processor's cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// MaxWorkers is the most goroutines that share a loop. A caller keeps a workspace for each.
const MaxWorkers = 8

// For calls work for stretches of that length, which together cover 0 to count−1, and waits for all of them.
// Which worker gets which stretch is chance, so no result may depend on it. A panic reaches the caller.
func For(count, stretch int, work func(worker, from, to int)) {
	workers := min(runtime.GOMAXPROCS(0), MaxWorkers, count/(2*stretch))
	if workers < 2 {
		work(0, 0, count)
		return
	}
	var taken atomic.Int64
	var cause atomic.Pointer[any]
	take := func(worker int) {
		defer func() {
			if p := recover(); p != nil {
				cause.Store(&p)
			}
		}()
		for {
			from := int(taken.Add(int64(stretch))) - stretch
			if from >= count {
				return
			}
			work(worker, from, min(from+stretch, count))
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { take(worker) })
	}
	take(0)
	group.Wait()
	if p := cause.Load(); p != nil {
		panic(*p)
	}
}

// Robots is For over the robots of a fleet, each of which takes about a microsecond.
func Robots(count int, work func(worker, from, to int)) { For(count, 128, work) }
