package trial

import (
	"strings"
	"testing"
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
