package estimation_test

import (
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/estimation"
)

// readNIST returns a problem of NIST's Statistical Reference Datasets, and its certified coefficients.
func readNIST(t *testing.T, name string) (x, y *mat.Dense, certified []float64) {
	t.Helper()
	text, err := os.ReadFile("../../shared/data/nist/" + name + ".dat")
	if err != nil {
		t.Skipf("NIST's data are not part of the project, and were not found beside it: %v", err)
	}
	for _, match := range regexp.MustCompile(`(?m)^\s+B\d+\s+(\S+)\s+\S+\s*$`).FindAllSubmatch(text, -1) {
		certified = append(certified, must(strconv.ParseFloat(string(match[1]), 64)))
	}
	var xs, ys []float64
	for _, line := range strings.Split(string(text), "\n")[60:] {
		var row []float64
		for field := range strings.FieldsSeq(line) {
			row = append(row, must(strconv.ParseFloat(field, 64)))
		}
		if len(row) == 0 {
			continue
		}
		ys, xs = append(ys, row[0]), append(append(xs, 1), row[1:]...)
		for power := len(row); power < len(certified); power++ {
			xs = append(xs, math.Pow(row[1], float64(power)))
		}
	}
	return mat.NewDense(len(ys), len(certified), xs), mat.NewDense(len(ys), 1, ys), certified
}

func TestNISTCertifiedValues(t *testing.T) {
	for name, want := range map[string][2]float64{
		"Norris": {12, 12}, "Pontius": {11, 11}, "Longley": {10, 10}, "Wampler1": {9, 9},
		"Wampler3": {9, 9}, "Wampler4": {7, 7}, "Wampler5": {5, 5}, "Filip": {3, 7},
	} {
		x, y, certified := readNIST(t, name)
		for k, method := range []estimation.Method{estimation.RLS, estimation.Batch} {
			theta, digits := teach(t, estimation.Settings{Method: method, P0: 1e30}, x, y).Theta(), 15.0
			for i, b := range certified {
				digits = min(digits, -math.Log10(math.Abs(theta.At(i, 0)/b-1)))
			}
			if t.Logf("%s, %s: %.1f digits", name, method, digits); !(digits >= want[k]) {
				t.Errorf("want %v", want[k])
			}
		}
	}
}

// Terms that are always 0, and rows given many times over, change no answer but make the problems large enough.
func TestNISTCertifiedValuesFromManySamplesAtOnce(t *testing.T) {
	const rows, terms = 520, 64
	for name, want := range map[string]float64{
		"Norris": 12, "Pontius": 11, "Longley": 10, "Wampler1": 9, "Wampler3": 9, "Wampler4": 7, "Wampler5": 5, "Filip": 3,
	} {
		x, y, certified := readNIST(t, name)
		given, _ := x.Dims()
		count := (rows/given + 1) * given
		c := crowd{wideBasis(estimation.Linear, terms, 0, 0), mat.NewDense(count, terms, nil), mat.NewDense(count, 1, nil)}
		for i := range count {
			copy(c.points.RawRowView(i), x.RawRowView(i%given))
			c.outputs.Set(i, 0, y.At(i%given, 0))
		}
		digits := func(atOnce int) float64 {
			theta, least := c.mustTeach(t, estimation.Settings{P0: 1e30}, atOnce).Theta(0), 15.0
			for i, b := range certified {
				least = min(least, -math.Log10(math.Abs(theta.At(i, 0)/b-1)))
			}
			return least
		}
		got := digits(count)
		t.Logf("%s: %.1f digits, and %.1f one by one", name, got, digits(1))
		if !(got >= want) {
			t.Errorf("want %v", want)
		}
	}
}
