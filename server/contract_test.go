package server

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/koopmand/koopmand/api"
)

func TestRoutesMatchTheSpecBothWays(t *testing.T) {
	if err := spec().Validate(t.Context()); err != nil { // examples included
		t.Fatal(err)
	}
	var served, described []string
	routes := start(t, Config{}).server.handler.(chi.Routes)
	must(0, chi.Walk(routes, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		served = append(served, method+" "+route)
		return nil
	}))
	for path, item := range spec().Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+path)
		}
	}
	slices.Sort(served)
	slices.Sort(described)
	if !slices.Equal(served, described) {
		t.Errorf("served:\n%v\ndescribed:\n%v", served, described)
	}
}

func TestEveryExampleInTheSpecWorks(t *testing.T) {
	c := start(t, Config{})
	for path, item := range spec().Paths.Map() {
		for method, operation := range item.Operations() {
			if operation.OperationID == "streamEvents" { // which never ends
				continue
			}
			body, settings := "", ""
			switch {
			case operation.OperationID == "importSession":
				body = c.expect("GET", c.create("")+"/export", "")
			case operation.OperationID == "listColumns":
				body = operation.RequestBody.Value.Content.Get("text/csv").Schema.Value.Example.(string)
			case operation.RequestBody != nil:
				body = toJSON(operation.RequestBody.Value.Content.Get("application/json").Example)
			}
			if operation.OperationID == "addSamples" {
				settings = `{"scenario": "ring-1"}`
			}
			if operation.OperationID == "getLinear" {
				settings = `{"model": {"kind": "linear"}}`
			}
			teach, lesson := "/identify", `{"steps": 8}`
			if operation.OperationID == "linearize" {
				settings = `{"kind": "system", "states": ["y"], "inputs": ["u"]}`
				teach, lesson = "/samples", "u,y\n1,0\n0,1\n2,0.5\n0,2.25\n"
			}
			if operation.OperationID == "fit" {
				path += "?states=y&inputs=u"
			}
			id := strings.TrimPrefix(c.create(settings), "/v1/sessions/")
			c.expect("POST", "/v1/sessions/"+id+teach, lesson)
			c.expect(method, strings.NewReplacer("{id}", id, "{file}", "app.css").Replace(path), body)
		}
	}
}

func TestListPagesSurviveDeletion(t *testing.T) {
	c := start(t, Config{})
	var want, got []string
	for range 7 {
		want = append(want, c.create(""))
	}
	for cursor := ""; ; {
		page := get[api.SessionList](c, "/v1/sessions?limit=3&cursor="+cursor)
		for _, s := range page.Sessions {
			got = append(got, "/v1/sessions/"+s.ID)
		}
		c.expect("DELETE", got[len(got)-1], "")
		if page.NextCursor == nil {
			break
		}
		cursor = *page.NextCursor
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	c.refuse("GET", want[6], "", 404, "id")
}
