package web

import (
	"bytes"
	_ "embed" // for the template
	"encoding/json"
	"html/template"
	"path"
	"regexp"
	"slices"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/koopmand/koopmand"
)

//go:embed reference.tmpl
var referenceTemplate string

// node is a part of openapi.yaml, in the file's own order. A missing part is a node too, and empty.
type node struct {
	Key         string
	value, root *yaml.Node
}

// Entries returns the members of a mapping, or the items of a list.
func (n node) Entries() (entries []node) {
	if n.value == nil {
		return nil
	}
	for i, child := range n.value.Content {
		if n.value.Kind != yaml.MappingNode {
			entries = append(entries, node{"", child, n.root})
		} else if i%2 == 1 {
			entries = append(entries, node{n.value.Content[i-1].Value, child, n.root})
		}
	}
	return entries
}

// Get follows keys downwards.
func (n node) Get(keys ...string) node {
	for _, key := range keys {
		entries := n.Entries()
		at := slices.IndexFunc(entries, func(e node) bool { return e.Key == key })
		if at < 0 {
			return node{}
		}
		n = entries[at]
	}
	return n
}

// Text returns a scalar.
func (n node) Text() string {
	if n.value == nil {
		return ""
	}
	return n.value.Value
}

// Lists reports whether a list holds the text.
func (n node) Lists(text string) bool {
	return slices.ContainsFunc(n.Entries(), func(e node) bool { return e.Text() == text })
}

// Ref returns the name that the node refers to, if it does.
func (n node) Ref() string {
	_, name := path.Split(n.Get("$ref").Text())
	return name
}

// Resolved returns the component that the node refers to, or else the node.
func (n node) Resolved(kind string) node {
	if n.Ref() == "" {
		return n
	}
	return node{value: n.root, root: n.root}.Get("components", kind, n.Ref())
}

// JSON returns the node as JSON, or nothing.
func (n node) JSON() (string, error) {
	var value any
	if n.value == nil {
		return "", nil
	}
	if err := n.value.Decode(&value); err != nil {
		return "", err
	}
	text, err := json.Marshal(value)
	return string(text), err
}

var codeSpan = regexp.MustCompile("`([^`]*)`")

// Description returns the description, with its code spans marked up.
func (n node) Description() template.HTML {
	return template.HTML(codeSpan.ReplaceAllString(template.HTMLEscapeString(n.Get("description").Text()), "<code>$1</code>"))
}

var reference = sync.OnceValues(func() ([]byte, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(koopmand.OpenAPI), &document); err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err := template.Must(template.New("").Parse(referenceTemplate)).Execute(&page, node{"", document.Content[0], document.Content[0]})
	return page.Bytes(), err
})
