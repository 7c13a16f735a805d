package logs

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
)

const clean = "episode,höhe,u\na,1.5,-2\na,1234.25,0.5\nb,3,1\nb,4,0\n"

var layout = Layout{States: []string{"höhe"}, Inputs: []string{"u"}, Shortest: 2}

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

// readCSV returns a file's recordings as lists.
func readCSV(body []byte, layout Layout, dialect Dialect) (samples api.Samples, err error) {
	log, err := Read(context.Background(), Source{Files: []File{{Data: body}}, Dialect: dialect}, layout)
	for _, r := range log.Recordings {
		samples.Episodes = append(samples.Episodes, api.Episode{States: r.States.Lists(), Inputs: r.Inputs.Lists()})
	}
	return samples, err
}

func replace(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

var saved = map[string]string{
	"clean":            clean,
	"BOM":              "\ufeff" + clean,
	"UTF-16":           encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(",", "\t", "\n", "\r\n")),
	"UTF-16, no BOM":   encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
	"Windows-1252":     encode(charmap.Windows1252, clean),
	"old Mac":          replace("\n", "\r"),
	"decimal commas":   replace(",", ";", ".", ","),
	"thousands":        replace("1234.25", "1.234,25", ",", ";", ".", ","),
	"quoted commas":    replace("1.5", `"1,5"`, "1234.25", `"1 234,25"`, "0.5", `"0,5"`),
	"case and spaces":  replace("episode,höhe,u", `"Episode", HÖHE , U`, "-2", " −2"),
	"decomposed":       replace("ö", "o\u0308"),
	"title and blanks": "sep=,\nRig \"7, u\n\n" + replace("\nb,3", "\n\n,,\n# refilled\nb,3"),
	"trailing commas":  replace("\n", ",,\n"),
	"numpy":            "# " + replace(",", " "),
	"no last input":    replace("4,0\n", "4,"),
	"unused columns":   ",note,u,höhe,episode\n0,\"two\nlines\",-2,1.5,a\n1,5\" pipe,0.5,1234.25,a\n2,,1,3,b\n3,NaN,0,4,b\n",
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := api.Samples{Episodes: []api.Episode{
		{States: [][]float64{{1.5}, {1234.25}}, Inputs: [][]float64{{-2}}},
		{States: [][]float64{{3}, {4}}, Inputs: [][]float64{{1}}},
	}}
	check := func(name, text string, d Dialect) {
		got, err := readCSV([]byte(text), layout, d)
		if err != nil || !reflect.DeepEqual(got, want) || !IsCSV("", []byte(text)) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for name, text := range saved {
		check(name, text, Dialect{})
	}
	check("mapped", encode(charmap.Windows1251, replace("episode,höhe", `run,"уровень, м"`)),
		Dialect{Charset: "windows-1251", Columns: []string{"höhe:уровень, м,episode:run"}})
}

func TestOtherShapesOfTable(t *testing.T) {
	got, err := readCSV([]byte("y\n1,5\n2,25\n"), Layout{States: []string{"y"}}, Dialect{})
	if err != nil || !reflect.DeepEqual(got.Episodes[0].States, [][]float64{{1.5}, {2.25}}) {
		t.Errorf("one column with decimal commas: %v, %v", got, err)
	}
	got, err = readCSV([]byte("next_höhe;u;höhe\n3.000;2;1\n"), layout, Dialect{Decimal: "comma"})
	want := api.Samples{Episodes: []api.Episode{{States: [][]float64{{1}, {3000}}, Inputs: [][]float64{{2}}}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("pairs: %v, %v", got, err)
	}
}

func TestDoubtfulFilesNameTheLineAndCause(t *testing.T) {
	for text, words := range map[string][]string{
		replace("höhe", "level"):                {"line 1", `"höhe"`, "level", "columns="},
		replace("episode,", "u,"):               {"line 1", `"u"`, "got 2"},
		replace("1.5", "1,5"):                   {"line 2", "3 cells", "got 4"},
		replace("b,3,1", "b,3"):                 {"line 4", "got 2"},
		replace("b,3", "b,"):                    {"line 4", "empty"},
		replace("b,3", ",3"):                    {"line 4", "label"},
		replace("b,3", "b,NaN"):                 {"line 4", "NaN"},
		replace("b,3", "b,1e99"):                {"line 4", "1e99"},
		replace("b,3", `"b,3`):                  {"line 4", "quote"},
		"episode,höhe,u\na,1,2\nb,3,4\n":        {"line 2", "at least 2"},
		replace(",", ";", "0.5", "0,5"):         {"line 3", "0,5", "decimal mark"},
		"Title\n\nhöhe;u\n1,234;1\n2,345;1\n":   {"line 4", "1,234", "decimal="},
		"höhe;u\n1;1\n2.345;1\n":                {"line 3", "2.345", "decimal="},
		"höhe,u\n":                              {"line 1", "rows"},
		"PK\x03\x04 the start of a spreadsheet": {"workbook"},
	} {
		_, err := readCSV([]byte(text), layout, Dialect{})
		lacks := func(word string) bool { return !strings.Contains(err.Error(), word) }
		if fault.CodeOf(err) != fault.Invalid || slices.ContainsFunc(words, lacks) {
			t.Errorf("%q: got %v, want %q", text, err, words)
		}
	}
}

func FuzzCSV(f *testing.F) {
	for _, text := range saved {
		f.Add([]byte(text), "")
	}
	f.Add([]byte(clean), "u:episode,episode:u")
	f.Fuzz(func(t *testing.T, body []byte, columns string) {
		if _, err := Columns(t.Context(), File{Data: body}, ""); err != nil && fault.CodeOf(err) == fault.Internal {
			t.Fatal(err)
		}
		samples, err := readCSV(body, layout, Dialect{Columns: []string{columns}})
		if err != nil && fault.CodeOf(err) == fault.Internal {
			t.Fatal(err)
		}
		for _, e := range samples.Episodes {
			values := slices.Concat(slices.Concat(e.States, e.Inputs)...)
			if len(values) != 2*len(e.States)-1 ||
				slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) }) {
				t.Fatalf("%v", e)
			}
		}
	})
}

func TestJSONIsNoTable(t *testing.T) {
	const text = "{\n\"steps\": 1e3\n}"
	for name, body := range map[string]string{
		"plain":           text,
		"BOM":             "\ufeff" + text,
		"UTF-16":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text),
		"under a comment": "// my settings\n" + text,
	} {
		if IsCSV("", []byte(body)) {
			t.Errorf("%s: taken for a table", name)
		}
	}
}
