// Package logs reads a plant's logs, as people save them, into episodes of evenly spaced rows.
//
// A file becomes text, whose header binds names to columns, and whose rows fill a frame. JSON fills frames too. A frame is
// then separated by its labels, put in order by its clock, cut at gaps and holes, and perhaps merged with others and resampled.
// What cannot be read in one way only is refused, and whatever is guessed or left out is told in a warning.
package logs

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/learning"
)

// Source is data as a user sent them: files, or else samples in JSON, in which NaN is a hole.
type Source struct {
	Files   []File
	Samples api.Samples
	Dialect Dialect
}

// Empty reports whether no data were sent.
func (s Source) Empty() bool {
	d := s.Samples
	return len(s.Files) == 0 && d.States == nil && d.Inputs == nil && d.NextStates == nil && d.Episodes == nil &&
		d.Regressors == nil && d.Outputs == nil
}

// File is one log as it was saved.
type File struct {
	Name string // may be empty
	Data []byte
}

// Layout is what a session wants of a log.
type Layout struct {
	States     []string        // or the regressors
	Inputs     []string        // or the outputs
	Kind       api.SessionKind // for messages
	Regression bool
	Dt         float64 // the step to resample timed logs to, or 0
	FixedStep  float64 // the step that a fleet's timed logs should have, or 0
	Angles     []int   // the states to unwrap
	LastInput  bool    // the input of an episode's last row is used too
	Shortest   int     // the fewest rows of an episode
	Earlier    Precedent
}

// Log is what was read of a source, and how.
type Log struct {
	Recordings []learning.Recording // each with at least one sample
	Columns    map[string]string    // the header used for each name
	Skipped    int                  // rows
	Warnings   []string
	Precedent  Precedent // for the next log, once this one is learned
}

// reading is one call of Read.
type reading struct {
	Layout
	notes
	ctx     context.Context
	dialect Dialect
	names   []string          // the states, then the inputs
	units   map[string]string // of each name, in the first file that gives one
	headers map[string]string // of each name, in the first file that has it
	log     Log
	step    float64 // of the first timed episode that was not resampled
	short   error   // about the first episode that was too short
	room    int     // for recordings, claimed and not yet used
	numbers int     // held so far
}

// Read returns the recordings in a source. Files that lack a name are tried again under the headers that it had before.
func Read(ctx context.Context, source Source, layout Layout) (Log, error) {
	log, err := readOnce(ctx, source, layout, nil)
	if !errors.As(err, new(*lack)) {
		return log, err
	}
	known := layout.Earlier.known(slices.Concat(layout.States, layout.Inputs))
	if len(known) == 0 {
		return log, err
	}
	log, errAgain := readOnce(ctx, source, layout, known)
	if errors.As(errAgain, new(*lack)) {
		return log, err
	}
	return log, errAgain
}

// lack is the refusal of a file that has no column for a name.
type lack struct{ error }

func (l *lack) Unwrap() error { return l.error }

func readOnce(ctx context.Context, source Source, layout Layout, known map[string]string) (Log, error) {
	r := &reading{Layout: layout, ctx: ctx, dialect: source.Dialect, names: slices.Concat(layout.States, layout.Inputs)}
	r.step = r.Earlier.Step
	r.Shortest = max(r.Shortest, 2)
	if r.Regression {
		r.Shortest = 1
		r.LastInput = true
	}
	err := source.Dialect.check()
	switch {
	case err != nil:
	case len(source.Files) > 0:
		err = r.files(source.Files, known)
	default:
		err = r.samples(source.Samples)
	}
	if err != nil {
		return Log{}, err
	}
	if len(r.log.Recordings) == 0 {
		return Log{}, cmp.Or(r.short, fault.Field("body", "expected rows with a value for every name, got none"))
	}
	r.log.Warnings = r.warnings()
	r.log.Precedent = r.precedent()
	return r.log, nil
}

// files learns each file that has every name by itself, and merges the others.
func (r *reading) files(files []File, known map[string]string) error {
	mapped, err := r.dialect.headers(slices.Concat(r.names, []string{episodeColumn}, r.nextNames()), known)
	if err != nil {
		return err
	}
	r.log.Columns = map[string]string{}
	r.headers = map[string]string{}
	r.units = map[string]string{}
	for i, unit := range r.Earlier.Units {
		r.units[r.names[i]] = unit
	}
	var parts []*frame
	for _, file := range files {
		f, err := r.table(file, wishesFor(file, files, mapped))
		if err != nil {
			return inFile(file.Name, err)
		}
		if err := r.settleUnits(f); err != nil {
			return err
		}
		if slices.Contains(f.has, false) {
			r.doubtAngles(f)
			parts = append(parts, f)
			continue
		}
		if err := r.frame(f); err != nil {
			return inFile(file.Name, err)
		}
	}
	if len(parts) == 0 {
		return nil
	}
	return r.merge(parts)
}

// nextNames returns the columns that make each row a pair of its own.
func (r *reading) nextNames() (names []string) {
	for _, name := range r.States {
		names = append(names, "next_"+name)
	}
	return names
}
