package manual

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
)

var (
	// alignedCell is text in which no two spaces follow each other.
	alignedCell = regexp.MustCompile(`\S+( \S+)*`)
	minusSign   = regexp.MustCompile(`(^|[ (])-(\d)`)
)

// table prints one table of a stored measurement, with its command and hardware.
func (s *Sources) table(args []arg) (string, error) {
	if len(args) < 2 {
		return "", errors.New("name a measurement, and the start of a table's title or header")
	}
	rows, source, err := s.joined(strings.Split(args[0].value, ","), args[1].value)
	if err != nil {
		return "", err
	}
	label := "Measured"
	for _, a := range args[2:] {
		if a.name == "label" {
			label = a.value
		} else if rows, err = narrow(rows, a); err != nil {
			return "", err
		}
	}
	var b strings.Builder
	for i, row := range rows {
		for _, cell := range row {
			fmt.Fprintf(&b, "| %s ", minusSign.ReplaceAllString(cell, "$1−$2"))
		}
		if b.WriteString("|\n"); i == 0 {
			b.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	fmt.Fprintf(&b, "\n%s by %s.\n", label, source)
	return b.String(), nil
}

// joined returns the rows of the measurements' tables under one header, and names their commands and hardware.
func (s *Sources) joined(names []string, title string) (rows [][]string, source string, _ error) {
	var commands, machines []string
	for _, name := range names {
		s.Shown = append(s.Shown, name)
		content, err := fs.ReadFile(s.Repository, "measurements/"+name+".txt")
		if err != nil {
			return nil, "", err
		}
		head, output, _ := strings.Cut(strings.ReplaceAll(string(content), "\r\n", "\n"), "\n\n")
		switch own := findTable(output, title); {
		case own == nil:
			return nil, "", fmt.Errorf("no table starts with %q in %s", title, name)
		case rows == nil:
			rows = own
		case !slices.Equal(own[0], rows[0]):
			return nil, "", fmt.Errorf("the table of %s has other columns than that of %s", name, names[0])
		default:
			rows = append(rows, own[1:]...)
		}
		commands, machines = append(commands, field(head, "command")), append(machines, field(head, "hardware"))
	}
	return rows, fmt.Sprintf("`%s` on %s", strings.Join(commands, "`, `"), strings.Join(slices.Compact(machines), " and ")), nil
}

func field(head, name string) string {
	_, rest, _ := strings.Cut(head, name+": ")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

// findTable returns the cells of the table that starts with the title, its header first.
func findTable(output, title string) (rows [][]string) {
	lines := strings.Split(output, "\n")
	start := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimLeft(line, "| "), title) })
	if start < 0 {
		return nil
	}
	lines = lines[start:]
	if end := slices.Index(lines, ""); end >= 0 {
		lines = lines[:end]
	}
	if !strings.HasPrefix(lines[0], "|") {
		return aligned(lines)
	}
	for _, line := range lines {
		if cells := strings.Split(strings.Trim(line, "| "), "|"); strings.Trim(line, "|- ") != "" {
			for i := range cells {
				cells[i] = strings.TrimSpace(cells[i])
			}
			rows = append(rows, append(cells, make([]string, strings.Count(line, "|")-1-len(cells))...))
		}
	}
	return rows
}

// A span is a cell, with the positions of its first character and of the one after its last.
type span struct {
	text     string
	from, to int
}

// aligned reads columns that stand at least two spaces apart. A cell belongs to the heading that it shares
// an edge with, so cells may be empty. Lines of one cell are titles or remarks.
func aligned(lines []string) (rows [][]string) {
	var header []span
	for _, line := range lines {
		var cells []span
		for _, m := range alignedCell.FindAllStringIndex(line, -1) {
			cells = append(cells, span{line[m[0]:m[1]], len([]rune(line[:m[0]])), len([]rune(line[:m[1]]))})
		}
		if len(cells) < 2 {
			continue
		} else if header == nil {
			header = cells
		}
		row := make([]string, len(header))
		for _, c := range cells {
			away := func(h span) int { return min(max(h.from-c.from, c.from-h.from), max(h.to-c.to, c.to-h.to)) }
			i := slices.Index(header, slices.MinFunc(header, func(a, b span) int { return cmp.Compare(away(a), away(b)) }))
			row[i] = strings.TrimSpace(row[i] + " " + c.text)
		}
		rows = append(rows, row)
	}
	return rows
}

// narrow keeps the header, the first column, and the rows or the columns that match, or cuts what matches from every cell.
func narrow(rows [][]string, a arg) (kept [][]string, _ error) {
	wanted, err := regexp.Compile(a.value)
	if err != nil {
		return nil, err
	}
	for i, row := range rows {
		switch a.name {
		case "rows":
			if i == 0 || wanted.MatchString(row[0]) {
				kept = append(kept, row)
			}
		case "columns":
			var cells []string
			for j, cell := range row {
				if j == 0 || wanted.MatchString(rows[0][j]) {
					cells = append(cells, cell)
				}
			}
			kept = append(kept, cells)
		case "cut":
			for j, cell := range row {
				row[j] = wanted.ReplaceAllString(cell, "")
			}
			kept = append(kept, row)
		default:
			return nil, fmt.Errorf("%q is none of rows, columns, cut and label", a.name)
		}
	}
	if len(kept) < 2 || len(kept[0]) < 2 {
		return nil, fmt.Errorf("no %s match %q", a.name, a.value)
	}
	return kept, nil
}
