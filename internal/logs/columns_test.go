package logs

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/koopmand/koopmand/api"
)

// Whatever file can be read by its names can be read by the keys that are listed for them.
func TestListedColumnsReadTheSameLog(t *testing.T) {
	tried := 0
	for name, c := range trials {
		if c.samples == 0 || c.columns != "" || c.state != "" || strings.Contains(c.text, "\f") {
			continue
		}
		columns, err := Columns(t.Context(), File{Data: []byte(c.text)}, "")
		key := func(name string) string {
			at := slices.IndexFunc(columns, func(c api.Column) bool { return c.Numeric && strings.EqualFold(c.Name, name) })
			if at < 0 {
				t.Errorf("no column %s among %+v", name, columns)
				return name
			}
			return columns[at].Key
		}
		c.columns = "y:" + key("y") + ",u:" + key("u")
		log, errRead := c.read(t)
		if err != nil || errRead != nil || lawful(t, log) != c.samples {
			t.Errorf("%s: %+v, %v, %v", name, columns, err, errRead)
		}
		tried++
	}
	if tried < 20 {
		t.Errorf("only %d logs were tried", tried)
	}
}

func TestEveryColumnGetsANameAndAKey(t *testing.T) {
	for text, want := range map[string]string{
		"Rig 7\ntime (s);Level, north [m];note\n0;1,5;a\n1;2,5;b\n": "time=time (s)*, Level_north=Level, north [m], note=note?",
		"1 2\n3 4\n5 6\n":                       "column_1=1, column_2=2",
		"0,1\n0.5,2\n1.5,3\n":                   "column_1=0, column_2=1",
		"y,y,a:b\n1,2,3\n4,5,6\n":               "y=1, y_2=2, a_b=3",
		"y,y,1,none\n1,2,3,4\n5,6,7,8\n":        "y=01, y_2=2, column_3=1, none=4",
		"t,name,value\n0,y,1\n0,u,2\n1,y,3.5\n": "t=t*, y=y, u=u",
	} {
		columns, err := Columns(t.Context(), File{Data: []byte(text)}, "")
		var got []string
		for _, c := range columns {
			marks := map[bool]string{true: "*"}[c.Clock] + map[bool]string{false: "?"}[c.Numeric]
			got = append(got, fmt.Sprintf("%s=%s%s", c.Name, c.Key, marks))
		}
		if err != nil || strings.Join(got, ", ") != want {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{"": "no text", "y,u\n": "rows of numbers", "PK\x03\x04": "workbook"} {
		if _, err := Columns(t.Context(), File{Data: []byte(text)}, ""); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
