package logs

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
)

// Dialect is what the user says of a log. Any of it may be empty.
type Dialect struct {
	Charset string
	Decimal string   // "point" or "comma"
	Columns []string // each a list name:header,name:header
	Time    string   // the clock's header, or "none"
	Missing string   // "refuse" or "skip"
}

const (
	episodeColumn = "episode"
	noClock       = "none"
)

func (d Dialect) check() error {
	return cmp.Or(
		check.Choice("decimal", cmp.Or(d.Decimal, "point"), "point", "comma"),
		check.Choice("missing", cmp.Or(d.Missing, "refuse"), "refuse", "skip"),
	)
}

func (d Dialect) skips() bool { return d.Missing == "skip" }

// headers returns the header under which each name is to be found: the user's, or else the one that is known.
func (d Dialect) headers(names []string, known map[string]string) (map[string]string, error) {
	headers := map[string]string{}
	maps.Copy(headers, known)
	for _, list := range d.Columns {
		name := ""
		for piece := range strings.SplitSeq(list, ",") {
			// Names and headers may hold colons and commas themselves.
			i := slices.IndexFunc(names, func(n string) bool { return strings.HasPrefix(piece, n+":") })
			switch {
			case i >= 0:
				name = names[i]
				headers[name] = piece[len(name)+1:]
			case name != "" && !strings.Contains(piece, ":"):
				headers[name] += "," + piece
			case list != "":
				return nil, fault.Field("columns", "expected name:header with a name among %s, got %s; "+
					"if that is part of a header, give the column's position from 1",
					fault.Quote(strings.Join(names, ", ")), fault.Quote(piece))
			}
		}
	}
	return headers, nil
}

// wishes says where names are to be found in one file.
type wishes struct {
	mapped map[string]string // a name mapped to nothing is in another file
	alone  bool              // there is no other file, so this one needs every name
}

// wishesFor resolves the headers that are given as file:header.
func wishesFor(file File, all []File, mapped map[string]string) wishes {
	w := wishes{mapped: map[string]string{}, alone: len(all) == 1}
	within := func(f File, header string) (string, bool) {
		if f.Name == "" {
			return header, false
		}
		return strings.CutPrefix(header, filepath.Base(f.Name)+":")
	}
	for name, header := range mapped {
		own, here := within(file, header)
		elsewhere := slices.ContainsFunc(all, func(f File) bool {
			_, there := within(f, header)
			return there
		})
		if elsewhere && !here {
			own = ""
		} else if own == "" {
			continue
		}
		w.mapped[name] = own
	}
	return w
}

// wish is the header under which a name is sought.
type wish struct {
	name     string
	clock    bool // is sought, and no name
	header   string
	position int // from 1, to be used where no header is so named; or 0
}

func (w wishes) of(names ...string) []wish {
	all := make([]wish, len(names))
	for i, name := range names {
		header, mapped := w.mapped[name]
		all[i] = wish{name: name, header: name}
		if mapped {
			all[i] = wish{name: name, header: header, position: positionOf(header)}
		}
	}
	return all
}
