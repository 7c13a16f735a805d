package logs

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// With one column the semicolon wins, which leaves decimal commas whole. A space stands for any run of spaces and tabs.
	delimiters = ";,\t| "
	digits     = "0123456789"
	unseen     = " \t\r\n\u00a0\u3000\u200b\ufeff\x1a\x00"
)

// tidy drops what surrounds a cell unseen.
func tidy(cell []byte) []byte {
	plain := func(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
	if len(cell) == 0 || plain(cell[0]) && plain(cell[len(cell)-1]) {
		return cell
	}
	return bytes.Trim(cell, unseen)
}

// firstLine returns a text's first line, with its line feed.
func firstLine(text []byte) []byte {
	end := bytes.IndexByte(text, '\n')
	if end < 0 {
		return text
	}
	return text[:end+1]
}

// skipBlanks passes over the spaces and tabs that part no cells.
func skipBlanks(text []byte, at int, delimiter byte) int {
	for at < len(text) && (text[at] == ' ' || text[at] == '\r' || text[at] == '\t' && delimiter != '\t') {
		at++
	}
	return at
}

// cellEnd returns where a cell without quotes ends.
func cellEnd(text []byte, at int, delimiter byte) int {
	for at < len(text) && text[at] != delimiter && text[at] != '\n' && (delimiter != ' ' || text[at] != '\t') {
		at++
	}
	return at
}

// closingQuote returns the first quote that is not doubled, or −1.
func closingQuote(text []byte, at int) int {
	for end := min(len(text), at+maxLine); at < end; at++ {
		if text[at] != '"' {
			continue
		}
		if at+1 == len(text) || text[at+1] != '"' {
			return at
		}
		at++
	}
	return -1
}

// split appends the cells of a text's first row, and returns the row's length, or −1 if a quote is left open.
// Unlike encoding/csv it copies nothing, which a million rows need.
func split(cells [][]byte, text []byte, delimiter byte) ([][]byte, int) {
	for at := 0; ; at++ {
		at = skipBlanks(text, at, delimiter)
		from := at
		at = cellEnd(text, at, delimiter)
		cell := text[from:at]
		if len(cell) > 0 && cell[0] == '"' {
			closing := closingQuote(text, from+1)
			if closing < 0 {
				return cells, -1
			}
			at = cellEnd(text, closing+1, delimiter)
			cell = text[from+1 : closing]
			if len(tidy(text[closing+1:at])) > 0 {
				cell = text[from:at]
				if bytes.IndexByte(cell, '\n') >= 0 {
					return cells, -1
				}
			}
		}
		if len(cell) > 0 || delimiter != ' ' {
			cells = append(cells, tidy(cell))
		}
		if at == len(text) || text[at] == '\n' || at > 2*maxLine {
			return cells, min(at+1, len(text))
		}
	}
}

// filled returns the cells as far as the last that holds something.
func filled(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// uncomment returns a line without its comment mark, and whether it had one. A spreadsheet's #N/A is no comment.
func uncomment(line []byte) ([]byte, bool) {
	rest := bytes.TrimLeft(line, " \t\ufeff")
	if len(rest) == 0 || rest[0] != '#' && rest[0] != '%' && !bytes.HasPrefix(rest, []byte("//")) {
		return line, false
	}
	if slices.ContainsFunc(sheetErrors, func(word string) bool { return bytes.HasPrefix(rest, []byte(word)) }) {
		return line, false
	}
	return bytes.TrimLeft(rest, string(rest[:1])), true
}

var (
	sheetErrors  = []string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}
	missingWords = append([]string{
		"nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "na", "n/a", "<na>", "nat", "null", "none", "nil", "missing", `\N`,
		"inf", "-inf", "+inf", "infinity", "-infinity", "-", "--", "---", "–", "—", "?", ".",
	}, sheetErrors...)
)

// isMissing reports whether a cell says that it has no value.
func isMissing(cell []byte) bool {
	return slices.ContainsFunc(missingWords, func(word string) bool { return strings.EqualFold(word, string(cell)) })
}

// truth reads true as 1 and false as 0.
func truth(cell []byte) (float64, bool) {
	if bytes.EqualFold(cell, []byte("true")) {
		return 1, true
	}
	return 0, bytes.EqualFold(cell, []byte("false"))
}

// holdsValues reports whether cells are a row of data. Among words, a 1 is the unit of a plain number.
func holdsValues(cells [][]byte) bool {
	ones := 0
	words := 0
	for _, cell := range cells {
		switch {
		case string(cell) == "1":
			ones++
		case isValue(cell):
			return true
		case len(cell) > 0 && !isMissing(cell):
			words++
		}
	}
	return ones > 0 && (words <= ones || string(cells[0]) == "1" || string(cells[len(cells)-1]) == "1")
}

// isValue reports whether a cell belongs in a row of data, rather than in a title, a header or a row of units.
func isValue(cell []byte) bool {
	if len(cell) == 0 || len(cell) > 400 {
		return false
	}
	_, isTruth := truth(cell)
	if isTruth || bytes.EqualFold(cell, []byte("nan")) {
		return true
	}
	if !bytes.ContainsAny(cell, digits) {
		return false
	}
	return isNumber(cell) || looksDated.Match(cell)
}

// isNumber reports whether a cell is one under either decimal mark.
func isNumber(cell []byte) bool {
	_, pointed := point.parse(cell)
	_, commaed := comma.parse(cell)
	return pointed || commaed
}
