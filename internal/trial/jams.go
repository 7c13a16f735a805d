package trial

import (
	"context"
	_ "embed"
	"io"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/koopmand/koopmand/api"
)

// placements are fixed hard cases, with the seconds in which ORCA settled each, or null.
//
//go:embed placements.jsonl
var placements string

// Placements returns them: those below density 50, and the rest. orca counts for each group the ones that ORCA settled.
func Placements() (groups [2][]Case, orca [2]int, err error) {
	for line := range strings.Lines(placements) {
		var p struct {
			Name     string       `json:"name"`
			Orca     *float64     `json:"orca_seconds"`
			Settings api.Settings `json:"settings"`
		}
		if err := json.Unmarshal([]byte(line), &p); err != nil {
			return groups, orca, err
		}
		group, steps := 0, 6000
		if strings.HasPrefix(p.Name, "density-5") {
			group = 1
		}
		if strings.HasPrefix(p.Name, "hall") { // which is 400 m across
			steps *= 2
		}
		groups[group] = append(groups[group], strict(p.Name, p.Settings, steps))
		if p.Orca != nil {
			orca[group]++
		}
	}
	return groups, orca, nil
}

// Jams prints how hard placements in a round arena settle: the fixed ones, and then fresh ones of the same families.
func Jams(ctx context.Context, out io.Writer) error {
	groups, orca, err := Placements()
	if err != nil {
		return err
	}
	t := newTable(out, "Placements", "Settled", "With ORCA", "Seconds: median, most", "Runs with a collision")
	row := func(name string, cases []Case, withOrca any) error {
		all, sum, err := tryAll(ctx, cases, false)
		t.row("%s | %s | %v | %s | %d", name, sum.settled(), withOrca, spread(all, "%.0f", tried.seconds), sum.collided)
		return err
	}
	for k, name := range []string{"Fixed, below density 50", "Fixed, density 50 and 55"} {
		if err := row(name, groups[k], orca[k]); err != nil {
			return err
		}
	}
	for _, family := range Families() {
		if err := row(family.Name, family.Cases(30), "–"); err != nil {
			return err
		}
	}
	return t.err
}
