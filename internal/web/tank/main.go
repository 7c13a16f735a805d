// Command tank writes the sample logs into the folders that it is given.
//
// A pump fills a tank that drains through a hole: each second the level h gains 0.1·(pump − √h) metres.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	rows  = 600
	noise = 0.002 // of each second's change, in metres
)

// record holds the pump at random voltages, for 3 to 30 s each.
func record(seed uint64) []byte {
	rng := rand.New(rand.NewPCG(seed, 0))
	text := []byte("time (s),level (m),pump (V)\n")
	level, pump, held := 2.0, 0.0, 0
	for second := range rows {
		if held == 0 {
			pump = float64(rng.IntN(301)) / 100
			held = 3 + rng.IntN(28)
		}
		held--
		text = fmt.Appendf(text, "%d,%.3f,%.2f\n", second, level, pump)
		level = max(level+0.1*(pump-math.Sqrt(level))+noise*rng.NormFloat64(), 0)
	}
	return text
}

func main() {
	for _, folder := range os.Args[1:] {
		for seed, name := range []string{"monday.csv", "tuesday.csv"} {
			if err := os.WriteFile(filepath.Join(folder, name), record(uint64(seed)), 0o644); err != nil {
				log.Fatal(err)
			}
		}
	}
}
