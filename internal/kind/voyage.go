package kind

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/mpc"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/settings"
	"github.com/koopmand/koopmand/internal/system"
)

// voyage is the course of a system: its ticks.
type voyage struct {
	still
	plant     *system.Settings
	loop      mpc.Loop
	settled   bool
	reference *reference      // the last that a tick gave, or nil
	precedent *logs.Precedent // of the logs that it has learned, or nil
	history   series.Table    // for each tick: the step, the utility, ‖ε‖, ‖ε_a‖, the state, its target, and the input before
}

// reference is rows that begin at a frame. It has none if that tick gave weights instead.
type reference struct {
	frame int
	rows  series.Rows
}

// scalars is how many numbers come before the state in a row of the history.
const scalars = 4

func newVoyage(base still, s settings.Settings) voyage {
	width := scalars + 2*len(s.System.States) + len(s.System.Inputs)
	return voyage{still: base, plant: &s.System, history: series.New(width, s.Model.HistoryBytes/4*3)}
}

// Course implements [Keeper].
func (p *ownPlant) Course() Course { return new(p.now) }

// Rewind implements [Keeper].
func (p *ownPlant) Rewind(earlier Course) { p.now = *earlier.(*voyage) }

// frames counts the ticks so far.
func (v *voyage) frames() int {
	if v.loop.Z == nil {
		return 0
	}
	return v.history.End()
}

func (v *voyage) state() []float64 { return v.loop.Z[:len(v.plant.States)] }

// aim returns a tick's goal. A reference that an earlier tick gave, or else the session's, moves on a row with each step.
func (v *voyage) aim(given, defaults api.ControlSettings, restart bool) api.ControlSettings {
	if given.Reference != nil || given.Weights != nil {
		return settings.OverDefaults(given, defaults)
	}
	passed := 0
	if v.loop.Z != nil && !restart {
		passed = v.loop.Step + 1
	}
	if r := v.reference; r != nil && r.rows.Count > 0 {
		from := min(v.frames()-r.frame, r.rows.Count-1)
		given.Reference = r.rows.Slice(from, min(from+mpc.MaxHorizon, r.rows.Count)).Lists()
	} else if rows := defaults.Reference; rows != nil {
		from := min(passed, len(rows)-1)
		given.Reference = rows[from:min(from+mpc.MaxHorizon, len(rows))]
	}
	return settings.OverDefaults(given, defaults)
}

// record adds a tick to the history, and keeps its goal's reference if that was the tick's own.
func (v *voyage) record(turn mpc.Turn, goal mpc.Goal, own bool) {
	n := len(v.plant.States)
	if own {
		v.reference = &reference{v.history.End(), series.Join(goal.Reference, n)}
	}
	if v.loop.Step == 0 {
		v.history.Drop()
	}
	v.settled = turn.Settled
	row := v.history.Add()
	clear(row)
	copy(row, []float64{float64(v.loop.Step), -turn.Missed, turn.Epsilon, turn.EpsilonA})
	copy(row[scalars:], v.state())
	copy(row[scalars+n:], v.state()) // without a reference
	if goal.Reference != nil {
		copy(row[scalars+n:], goal.Reference[0])
	}
	copy(row[scalars+2*n:], turn.Applied)
}

func (v *voyage) Describe(d *api.Session) {
	if v.loop.Z != nil {
		d.Step = v.loop.Step
		d.State = v.state()
		d.Settled = &v.settled
	}
}

func (v *voyage) Numbers() int { return len(v.loop.Z) }

func (v *voyage) Bytes() int {
	numbers := len(v.loop.Plan.Inputs.Values) + len(v.loop.Plan.States.Values) + 4*len(v.loop.Z)
	return v.history.Bytes() + 8*(numbers+len(or(v.reference, reference{}).rows.Values))
}

func (v *voyage) Gauges() Gauges { return Gauges{Step: v.loop.Step, Settled: v.settled} }

func (v *voyage) Frames() (first, end, width int) {
	return v.history.First(), v.history.End(), v.history.Width()
}

func (v *voyage) Frame(number int) api.Frame {
	row, n := v.history.Row(number), len(v.plant.States)
	f := api.Frame{Step: int(row[0]), Utility: row[1], State: row[scalars:][:n], Targets: row[scalars+n:][:n]}
	if f.Step > 0 {
		f.EpsilonNorm = &row[2]
		f.EpsilonANorm = &row[3]
		f.Input = row[scalars+2*n:]
	}
	return f
}

func (v *voyage) History(ctx context.Context, from, to int) (api.History, error) {
	if v.loop.Z == nil {
		return v.still.History(ctx, from, to)
	}
	return historyOf(ctx, v, &v.history, v.loop.Step, from, to)
}

// CSV has a row for each state, and the step that was taken from it.
func (v *voyage) CSV(ctx context.Context, h api.History) ([]byte, error) {
	header := slices.Concat([]string{"step"}, v.plant.States, v.plant.States, v.plant.Inputs, []string{"epsilon_norm", "epsilon_a_norm"})
	for i, name := range v.plant.States {
		header[1+len(v.plant.States)+i] = "reference_" + name
	}
	for i, name := range header {
		if strings.ContainsAny(name[:1], "=+-@\t\r") { // or a spreadsheet would run it
			header[i] = "'" + name
		}
	}
	var text bytes.Buffer
	table := csv.NewWriter(&text)
	err := table.Write(header)
	for k := 0; k < len(h.Steps) && err == nil; k++ {
		values := slices.Concat(h.States[k], h.Targets[k])
		if k < len(h.Inputs) {
			values = append(append(values, h.Inputs[k]...), h.EpsilonNorm[k], h.EpsilonANorm[k])
		}
		cells := make([]string, len(header))
		cells[0] = strconv.Itoa(h.Steps[k])
		for i, value := range values {
			cells[1+i] = strconv.FormatFloat(value, 'g', -1, 64)
		}
		err = cmp.Or(table.Write(cells), ctx.Err())
	}
	table.Flush()
	return text.Bytes(), err
}
