package logs

import (
	"bytes"
	"slices"
	"strings"
)

// labelWords end the headers of columns that tell robots or runs apart.
var labelWords = strings.Fields("id robot agent vehicle device unit machine " +
	"run trial experiment track trajectory traj subject name")

// checkUnlabelled looks in the first rows for a column that tells episodes apart, and that the user has not mapped.
func (r *reading) checkUnlabelled(t *table) error {
	if t.label >= 0 || t.signal >= 0 || len(t.cells) > 200 {
		return nil
	}
	// A file of one signal a row has a column of topics, and no episodes.
	rows := slices.DeleteFunc(slices.Clone(t.sample), func(row [][]byte) bool {
		return len(row) < len(t.cells) || slices.ContainsFunc(t.columns, func(c int) bool { return c >= 0 && len(row[c]) == 0 })
	})
	for column, header := range t.cells {
		if slices.Contains(t.columns, column) || t.clock != nil && column == t.clock.column {
			continue
		}
		labels := map[string]bool{}
		times := map[string]bool{}
		both := map[[2]string]bool{}
		changes := 0
		for i, row := range rows {
			label := string(row[column])
			labels[label] = true
			if i > 0 && label != string(rows[i-1][column]) {
				changes++
			}
			if t.clock != nil {
				time := string(row[t.clock.column])
				times[time] = true
				both[[2]string{label, time}] = true
			}
		}
		if len(labels) < 2 || 2*len(labels) > len(rows) {
			continue
		}
		words := strings.Fields(fold(camelHump.ReplaceAllString(header, "$1 $2")))
		named := len(words) > 0 && slices.Contains(labelWords, words[len(words)-1])
		takesTurns := 3*changes > len(rows) && changes >= len(labels)
		sharesTimes := len(both) == len(rows) && 4*len(times) <= 3*len(rows)
		textual := !isValue(rows[0][column])
		switch {
		case takesTurns && sharesTimes && (named || textual):
			return t.at(t.first).fault("expected one row for each time, got several that column %s tells apart; "+
				"separate them with ?columns=episode:%s, or add ?time=none to read the rows as they stand",
				t.quote(column), t.plainKey(column))
		case named && (takesTurns || t.clock == nil), textual && 10*changes > 9*len(rows):
			r.warn(t.at(t.first), "column %s seems to tell episodes apart, but was not used; if it does, add ?columns=episode:%s",
				t.quote(column), t.plainKey(column))
		}
	}
	return nil
}

// checkLabelTie refuses a header for episodes that several columns have. It offers those that change in the first rows, if any do.
func (t *table) checkLabelTie(w wish) error {
	found, _ := t.find(w)
	if len(found) < 2 {
		return nil
	}
	offered := slices.DeleteFunc(slices.Clone(found), func(column int) bool {
		return len(slices.CompactFunc(t.sampleOf(column), bytes.Equal)) < 2
	})
	if len(offered) == 0 {
		offered = found
	}
	return t.tie(w, found, offered, t.at(t.line))
}

// labelSet numbers labels in the order that they first come.
type labelSet struct {
	names   []string
	numbers map[string]int32
}

func (s *labelSet) number(label []byte) int32 {
	number, known := s.numbers[string(label)]
	if known {
		return number
	}
	if s.numbers == nil {
		s.numbers = map[string]int32{}
	}
	number = int32(len(s.names))
	s.names = append(s.names, string(label))
	s.numbers[s.names[number]] = number
	return number
}

// separate brings the rows of each label together, and returns where each label's rows end.
func (r *reading) separate(f *frame) ([]int, error) {
	if f.labels == nil {
		return []int{f.count()}, nil
	}
	ends := make([]int, len(f.labelNames))
	runs := 0
	lone := false // some row has another label on either side
	for i, label := range f.labels {
		ends[label]++
		if i == 0 || label != f.labels[i-1] {
			runs++
			lone = lone || i+1 < f.count() && label != f.labels[i+1]
		}
	}
	next := make([]int, len(ends))
	for label := 1; label < len(ends); label++ {
		next[label] = ends[label-1]
		ends[label] += ends[label-1]
	}
	if slices.IsSorted(f.labels) {
		return ends, nil
	}
	// Without a clock, a label that comes back after a long run of another starts afresh.
	interleaved := lone && 4*runs > f.count()
	order := make([]int32, f.count())
	for i, label := range f.labels {
		order[next[label]] = int32(i)
		next[label]++
		if !interleaved && i > 0 && label != f.labels[i-1] {
			f.seams[i] = true
		}
	}
	if interleaved {
		r.warn(f.at(0), "the rows of %d interleaved episodes were separated", len(ends))
	}
	return ends, r.permute(f, order)
}
