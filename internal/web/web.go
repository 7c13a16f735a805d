// Package web holds the dashboard and the API reference. The dashboard is plain
// JavaScript modules, so building the service needs no Node.
package web

import (
	"cmp"
	"embed"
	"io/fs"
	"path"
)

//go:generate go run ./tank static ../../examples

//go:embed static
var static embed.FS

// Policy is the pages' content-security policy: nothing inline, and nothing from elsewhere.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Reference is the name of the API reference, which is made from openapi.yaml.
const Reference = "reference.html"

// The system's own table of types differs from one machine to the next.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".csv":  "text/csv; charset=utf-8",
	".svg":  "image/svg+xml",
}

// File returns a page or an asset, or fs.ErrNotExist.
func File(name string) (content []byte, contentType string, err error) {
	if name == Reference {
		content, err = reference()
	} else if content, err = static.ReadFile("static/" + name); err != nil {
		err = fs.ErrNotExist
	}
	return content, cmp.Or(contentTypes[path.Ext(name)], "text/plain; charset=utf-8"), err
}
