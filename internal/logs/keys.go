package logs

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
)

// A key is the text that picks a column in the options columns and time. Remedies are made of keys, so that they work as given.

// plainWord needs no quotes or escapes in a URL, a shell or a message.
var plainWord = regexp.MustCompile(`^[A-Za-z_]\w{0,39}$`)

// mostChoices is how many of the columns in a tie a refusal offers.
const mostChoices = 8

// key returns a column's header if that picks it, and else its position.
func (h headings) key(column int) string {
	header := h.cells[column]
	found, _ := h.find(wish{header: header})
	// A colon would pass for the end of a name, or of a file's.
	if len(found) != 1 || strings.Contains(header, ":") || header == noClock {
		return h.positionKey(column)
	}
	return header
}

// plainKey returns a key that a remedy can hold without quotes.
func (h headings) plainKey(column int) string {
	if !plainWord.MatchString(h.cells[column]) {
		return h.positionKey(column)
	}
	return h.key(column)
}

// positionKey returns a column's position. A header of the same digits would be taken first, which leading zeros avoid.
func (h headings) positionKey(column int) string {
	key := strconv.Itoa(column + 1)
	// The Python client writes a frame's label 2 as "column 2", and takes that first too.
	for h.has(key) || h.has("column "+key) {
		key = "0" + key
	}
	return key
}

// remedy returns the option that meets a wish with the column of a key.
func (w wish) remedy(key string) string {
	switch {
	case w.clock:
		return fmt.Sprintf("?time=%s", key)
	case plainWord.MatchString(w.name):
		return fmt.Sprintf("?columns=%s:%s", w.name, key)
	}
	return fmt.Sprintf("?columns=name:%s", key)
}

// tie refuses a wish that the columns found meet equally well, and offers some of them.
func (h headings) tie(w wish, found, offered []int, at place) error {
	var remedies []string
	for _, column := range offered[:min(len(offered), mostChoices)] {
		remedies = append(remedies, w.remedy(h.plainKey(column)))
	}
	return at.fault("expected one column %s, got %d, such as %s and %s; choose with %s",
		fault.Quote(w.header), len(found), h.quote(found[0]), h.quote(found[1]), strings.Join(remedies, " or "))
}

// splitHeader tells of a header that stands whole in a list of columns, where it reads as more than one pair. Else it is "".
func (h headings) splitHeader(lists []string) string {
	for column, header := range h.cells {
		_, rest, _ := strings.Cut(header, ",")
		holds := func(list string) bool { return strings.Contains(list+",", ":"+header+",") }
		if strings.Contains(rest, ":") && slices.ContainsFunc(lists, holds) {
			return fmt.Sprintf("%s was split at its comma into pairs of a name and a header; "+
				"to take the column of that name, give its position, as in ?columns=name:%s",
				h.quote(column), h.positionKey(column))
		}
	}
	return ""
}
