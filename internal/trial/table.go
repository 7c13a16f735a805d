package trial

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/api"
)

// table prints Markdown, a row at a time, and keeps its first error.
type table struct {
	out io.Writer
	err error
}

func newTable(out io.Writer, header ...string) *table {
	t := &table{out: out}
	t.row("%s", strings.Join(header, " | "))
	t.row("%s", strings.Join(slices.Repeat([]string{"---"}, len(header)), " | "))
	return t
}

func (t *table) row(format string, cells ...any) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.out, "| "+format+" |\n", cells...)
	}
}

// tally sums up runs.
type tally struct {
	runs, collided  int
	settleSteps     []int
	distances, gaps []float64
}

func (t *tally) add(s api.RunSummary) {
	t.runs++
	t.distances, t.gaps = append(t.distances, s.MaxDistance), append(t.gaps, s.MinGap)
	if s.Collisions > 0 {
		t.collided++
	}
	if s.Settled {
		t.settleSteps = append(t.settleSteps, *s.SettleStep)
	}
}

func (t *tally) settled() string { return fmt.Sprintf("%d of %d", len(t.settleSteps), t.runs) }

func (t *tally) medianSteps() string {
	if len(t.settleSteps) == 0 {
		return "–"
	}
	return fmt.Sprint(median(t.settleSteps))
}

func median[T int | float64](x []T) T { return slices.Sorted(slices.Values(x))[len(x)/2] }
