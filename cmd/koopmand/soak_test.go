//go:build linux

package main

import (
	"flag"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var soak = flag.Duration("soak", 0, "how long to soak the service")

// scrape returns the gauges that must stay flat.
func scrape(live service) map[string]float64 {
	_, text := live(request{method: "GET", path: "/metrics"})
	gauges := map[string]float64{"series": float64(strings.Count(text, "\n") - strings.Count(text, "\n#"))}
	for _, name := range []string{"process_resident_memory_bytes", "go_memstats_next_gc_bytes", "go_goroutines", "process_open_fds"} {
		if found := regexp.MustCompile(`\n` + name + ` (\S+)`).FindStringSubmatch(text); found != nil {
			gauges[name], _ = strconv.ParseFloat(found[1], 64)
		}
	}
	return gauges
}

func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("make soak runs this for ten minutes")
	}
	// The budget holds about half of the sessions, so they come and go in memory too.
	live, end := launch(t, program(t, "--memory-mib", "64")).service(), time.Now().Add(*soak)
	var calls, created atomic.Int64
	var wg sync.WaitGroup
	for worker := range 4 {
		wg.Go(func() {
			users := make([]*user, 125)
			for i := range users {
				users[i] = newUser(125*worker + i)
			}
			for k := 0; time.Now().Before(end); k++ {
				u := users[k/5%len(users)]
				r := u.next()
				if u.path != "" && u.rng.IntN(50) == 0 {
					r = request{method: "DELETE", path: u.path}
				}
				status, answer := live(r)
				if status == 0 || status >= 300 {
					t.Errorf("%+v: %d %.300s", r, status, answer)
					return
				}
				if calls.Add(1); status == 201 {
					created.Add(1)
				}
				u.done(r, answer)
				time.Sleep(5 * time.Millisecond)
			}
		})
	}
	const scrapes = 120
	history := map[string][]float64{}
	for range scrapes {
		time.Sleep(*soak / scrapes)
		for name, value := range scrape(live) {
			history[name] = append(history[name], value)
		}
	}
	wg.Wait()
	t.Logf("%d calls, %d sessions created", calls.Load(), created.Load())
	for name, values := range history {
		median := func(quarter int) float64 {
			return slices.Sorted(slices.Values(values[quarter*scrapes/4:][:scrapes/4]))[scrapes/8]
		}
		// The first quarter fills the server.
		if t.Logf("%s: %.4g in the second quarter, %.4g in the last", name, median(1), median(3)); median(3) > 1.15*median(1)+3 {
			t.Errorf("%s grows", name)
		}
	}
}
