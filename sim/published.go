package sim

import (
	_ "embed" // for the table of inputs
	"math"
	"strconv"
	"strings"
	"sync"
)

// The published run cannot be repeated from its formula alone. At step 199 the
// second robot's velocity sums to zero, so its φ1, a cosine of that velocity's
// direction, is decided by the last bits of 398 sines, and moves every later
// error by up to several percent. Sine routines differ in those bits. So the
// 300 published inputs are pinned to the values that NumPy 1.24 gives with
// AVX-512, from which the project's reference errors follow.
//
//go:embed published-inputs.txt
var publishedText string

var publishedInputs = sync.OnceValue(func() (values []float64) {
	for field := range strings.FieldsSeq(publishedText) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			panic(err)
		}
		values = append(values, value)
	}
	return values
})

// PublishedSignal stores in dst the identification input of Part II at step k,
// counted from 1, clipped to the input bounds. It is published for three
// robots; each further three get it 13% faster, so that no two inputs are equal.
func (w World) PublishedSignal(dst []float64, k int) {
	amplitude := [...]float64{2, 3, 3, 3, -2, -3}
	frequency := [...]float64{0.075, 0.1833, 0.14, 0.095, 0.06, 0.092}
	pinned := publishedInputs()
	for l := range dst {
		wave := math.Sin
		if l%2 == 1 {
			wave = math.Cos
		}
		u := amplitude[l%6] * wave(frequency[l%6]*(1+0.13*float64(l/6))*float64(k)*math.Pi)
		if l < 6 && k >= 1 && 6*k <= len(pinned) {
			u = pinned[6*(k-1)+l]
		}
		dst[l] = min(max(u, w.MinInput), w.MaxInput)
	}
}
