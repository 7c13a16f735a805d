package logs

import (
	"cmp"
	"slices"
)

// Precedent is how the logs that a session has learned were written. Later ones are held to it.
type Precedent struct {
	Step    float64  // seconds between the rows of the first timed log, or 0
	Units   []string // of each state and then each input, where a log gave one; or nil
	Headers []string // likewise, under which each was last found
}

// longestKept is the length of a unit or header that is worth remembering.
const longestKept = 200

// Equal reports whether two say the same.
func (p Precedent) Equal(other Precedent) bool {
	return p.Step == other.Step && slices.Equal(p.Units, other.Units) && slices.Equal(p.Headers, other.Headers)
}

// known returns the header that each name had, if it had one.
func (p Precedent) known(names []string) map[string]string {
	headers := map[string]string{}
	for i, header := range p.Headers {
		if header != "" {
			headers[names[i]] = header
		}
	}
	return headers
}

// precedent returns the earlier one, with what this reading adds.
func (r *reading) precedent() Precedent {
	p := r.Earlier
	p.Step = r.step
	if r.log.Columns == nil {
		return p
	}
	p.Units = make([]string, len(r.names))
	p.Headers = make([]string, len(r.names))
	copy(p.Headers, r.Earlier.Headers)
	for i, name := range r.names {
		if unit := r.units[name]; len(unit) <= longestKept {
			p.Units[i] = unit
		}
		// A position says nothing of another file.
		header := r.headers[name]
		if header != name && positionOf(header) == 0 && len(header) <= longestKept {
			p.Headers[i] = cmp.Or(header, p.Headers[i])
		}
	}
	return p
}
