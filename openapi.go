// Package koopmand holds the OpenAPI description of the service. The program is
// in cmd/koopmand, and the libraries are sim, estimation and control.
package koopmand

import _ "embed" // for OpenAPI

// OpenAPI is the text of openapi.yaml.
//
//go:embed openapi.yaml
var OpenAPI string
