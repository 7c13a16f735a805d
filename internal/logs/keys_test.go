package logs

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// tableOf returns 20 rows under a header. In a row, {k} counts them, {t} counts pairs of them, and {r} takes turns.
func tableOf(header, row string) []File {
	text := header + "\n"
	for k := range 20 {
		text += strings.NewReplacer("{k}", fmt.Sprint(k), "{t}", fmt.Sprint(k/2), "{r}", "ab"[k%2:k%2+1]).Replace(row) + "\n"
	}
	return []File{{Data: []byte(text)}}
}

var yAndU = Layout{States: []string{"y"}, Inputs: []string{"u"}}

func TestTheRemedyForUnmappedEpisodesWorks(t *testing.T) {
	remedy := regexp.MustCompile(`\?columns=(\S+?),? `)
	for headers, key := range map[string]string{
		"a,run":                         "run",
		"run,run":                       "5",
		"Run,run":                       "run",
		`a,"robot,y:t"`:                 "5",
		`a,"Run ""A"""`:                 "5",
		`a,run\id`:                      "5",
		"a,robot id":                    "5",
		"a,a&b":                         "5",
		"a,2":                           "5",
		"5,robot id":                    "05",
		"a," + strings.Repeat("id", 50): "5",
	} {
		source := Source{Files: tableOf("t,y,u,"+headers, "{t},{k},1,7,{r}")}
		_, err := Read(t.Context(), source, yAndU)
		found := remedy.FindStringSubmatch(fmt.Sprint(err))
		if found == nil || found[1] != "episode:"+key {
			t.Errorf("%s: %v", headers, err)
			continue
		}
		source.Dialect.Columns = found[1:]
		log, err := Read(t.Context(), source, yAndU)
		if err != nil || len(log.Recordings) != 2 {
			t.Errorf("%s: %d episodes, %v", headers, len(log.Recordings), err)
		}
	}
}

func TestARefusalOffersTheColumnsThatCanBeMeant(t *testing.T) {
	for _, c := range []struct{ header, row, columns, time, remedy string }{
		{"t,y,u,run,run", "{t},{k},1,7,{r}", "episode:run", "", "with ?columns=episode:5"},
		{"t,y,u,run,run", "{k},{k},1,7,8", "episode:run", "", "with ?columns=episode:4 or ?columns=episode:5"},
		{"y,y,u,y", "{k},2,3,4", "", "", "with ?columns=y:1 or ?columns=y:2 or ?columns=y:4"},
		{"time,y,time,u", "{k},2,{k},4", "", "time", "with ?time=1 or ?time=3"},
		{"t,name,value", "{t},y ({r}),{k}", "", "", "with ?columns=name:signal"},
		{`t,y,u,"robot,y:t"`, "{t},{k},1,{r}", "episode:robot,y:t", "", "as in ?columns=name:4"},
	} {
		source := Source{Files: tableOf(c.header, c.row), Dialect: Dialect{Columns: []string{c.columns}, Time: c.time}}
		if _, err := Read(t.Context(), source, yAndU); err == nil || !strings.HasSuffix(err.Error(), c.remedy) {
			t.Errorf("%s: %v", c.header, err)
		}
	}
}

func TestPairsThatSpellAHeaderGetAWarning(t *testing.T) {
	warned := func(lists ...string) bool {
		source := Source{Files: tableOf(`b,a,u,"a,u:b"`, "1,{k},3,4"), Dialect: Dialect{Columns: lists}}
		log, err := Read(t.Context(), source, yAndU)
		if err != nil || log.Columns["y"] != "a" || log.Columns["u"] != "b" {
			t.Errorf("%q: %v, %v", lists, log.Columns, err)
		}
		return slices.ContainsFunc(log.Warnings, func(w string) bool { return strings.HasSuffix(w, "?columns=name:4") })
	}
	if !warned("y:a,u:b") || warned("y:a", "u:b") {
		t.Error("the warning is not for the one list alone")
	}
}

func TestARememberedHeaderIsTakenWhole(t *testing.T) {
	for _, header := range []string{"a,u:t", "a,b:c", "a | b", ".:a"} {
		files := tableOf(`t,a,u,"`+header+`"`, "{k},2,3,4")
		first, errFirst := Read(t.Context(), Source{Files: files, Dialect: Dialect{Columns: []string{"y:4"}}}, yAndU)
		later := yAndU
		later.Earlier = first.Precedent
		log, err := Read(t.Context(), Source{Files: files}, later)
		if errFirst != nil || err != nil || log.Columns["y"] != header || log.Columns["u"] != "u" {
			t.Errorf("%s: %v, %v, %v", header, log.Columns, errFirst, err)
		}
	}
}

func TestAHeaderOfChannelNumbersIsNotLearnedInSilence(t *testing.T) {
	for _, c := range []struct {
		first, row string
		doubted    bool
	}{
		{"t,2,1", "{k},{k},1", true},
		{"x-axis,1,2", "{k},{k},1", true},
		{"0,2,1", "{k},{k},1", false},
		{"NA,2,1", "{k},{k},1", false},
		{"a,2,1", "a,{k},1", false},
		{"t,a,b", "{k},{k},1", false},
	} {
		log, err := Read(t.Context(), Source{Files: tableOf(c.first, c.row), Dialect: Dialect{Columns: []string{"y:2,u:3"}}}, yAndU)
		if err != nil || strings.Contains(fmt.Sprint(log.Warnings), "read as values") != c.doubted {
			t.Errorf("%s: %v, %v", c.first, log.Warnings, err)
		}
	}
}
