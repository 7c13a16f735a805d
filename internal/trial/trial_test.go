package trial

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/koopmand/koopmand/api"
)

// koopmand bench runs every case; this runs the first of each suite.
func TestASampleOfEachSuite(t *testing.T) {
	for _, suite := range Suites() {
		t.Run(suite.Name, func(t *testing.T) {
			if testing.Short() && suite.Scenarios[0] != "random-5" {
				t.Skip("a large fleet or model")
			}
			t.Parallel()
			s, err := suite.Try(t.Context(), 0)
			if err != nil || !s.Settled || s.MaxDistance > 0.01 || s.MinGap < 0 || s.Braked > 0 {
				t.Errorf("%+v, %v", s, err)
			}
		})
	}
}

func TestTableIsMarkdown(t *testing.T) {
	var out strings.Builder
	newTable(&out, "a", "b").row("%d | %s", 1, "x")
	if want := "| a | b |\n| --- | --- |\n| 1 | x |\n"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}

func TestARunInPiecesIsTheSameRun(t *testing.T) {
	t.Parallel()
	for _, s := range []api.Settings{{Scenario: new("doorway")}, {Scenario: new("published-3"), Profile: new(api.ProfilePublished)}} {
		var told []string
		whole, errWhole := Run(t.Context(), s, api.ControllerLp, 0)
		pieced, err := RunAloud(t.Context(), s, api.ControllerLp, 0, func(text string) { told = append(told, text) })
		if math.Abs(pieced.Summary.MeanUtility-whole.Summary.MeanUtility) < 1e-9*math.Abs(whole.Summary.MeanUtility) {
			pieced.Summary.MeanUtility = whole.Summary.MeanUtility
		}
		if err != nil || errWhole != nil || len(told) < 4 ||
			!reflect.DeepEqual(pieced.Summary, whole.Summary) || !reflect.DeepEqual(pieced.Identification, whole.Identification) {
			t.Errorf("%s: %+v against %+v, %v, %v, %q", *s.Scenario, pieced.Summary, whole.Summary, err, errWhole, told)
		}
	}
}
