package arrayio

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// Limits on a table.
const (
	maxColumns   = 1 << 16
	maxTitleRows = 100
)

var errNoTable = unknownFormat("")

// table describes a text file with a row of numbers on each line. It keeps none of the values.
type table struct {
	dialect
	from *file
	// skipped is the number of rows before the numbers, and rows that of those with numbers.
	skipped, rows int
	columns       []tableColumn
	hasHeader     bool
	// remarks list what was guessed.
	remarks []string
}

// tableColumn is what one pass has seen of a column.
type tableColumn struct {
	name string
	// at is its place in a row.
	at int
	// start is the line of its first cell, or zero, and text is that cell if it is not a number.
	start   int
	text    string
	complex bool
	// wholes counts the numbers without a point or a comma, and counts those that equal their row's, from 0 or 1.
	wholes int
	counts [2]int
	// point, comma and padded are the lines of a number with a point, with a comma, and with a zero before a digit.
	point, comma, padded int
	// decimal is set if a comma stood where it cannot separate thousands.
	decimal bool
}

var (
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
	// indexName is what a column of row numbers is called.
	indexName = regexp.MustCompile(`(?i)^(unnamed: 0.*|index|idx|id|row|sample)?$`)
)

func (t *table) open() *rows {
	return t.dialect.rows(io.NewSectionReader(t.from, 0, t.from.stat.Size()))
}

// readTable goes through a file once, to find its header and its size.
func readTable(ctx context.Context, f *file) (t *table, err error) {
	t = &table{from: f}
	if t.dialect, err = findDialect(io.NewSectionReader(f, 0, f.stat.Size())); err != nil {
		return nil, err
	}
	var header, first []string
	headerLine := 0
	for r := t.open(); err == nil; err = ctx.Err() {
		cells, err := r.next()
		switch {
		case t.rows == 0 && first == nil && (err != nil && !hasTableEnding(f.path) || errors.Is(err, io.EOF) || t.skipped > maxTitleRows):
			return nil, errNoTable
		case errors.Is(err, io.EOF):
			return t, t.settle(header, first)
		case err != nil:
			return nil, err
		case len(cells) > maxColumns:
			return nil, fmt.Errorf("line %d has more than %d columns, which is the limit; save the data as an .npz file", r.line, maxColumns)
		case t.rows == 0 && first == nil && !slices.ContainsFunc(cells, isValue):
			if t.skipped++; len(cells) > 1 && len(cells) == len(header) && !slices.Contains(header[1:], "") && r.line == headerLine+1 {
				t.remarks = append(t.remarks, fmt.Sprintf("line %d, which may give units, is left out", r.line))
			} else {
				header, headerLine = slices.Clone(cells), r.line
			}
		case t.rows == 0 && first == nil && numbersColumns(cells):
			first = slices.Clone(cells) // The rows below tell whether it is a header.
		default:
			t.add(cells, r.line)
		}
	}
	return nil, err
}

// isValue reports whether a cell is a number, or a word for one that is missing or infinite.
func isValue(cell string) bool {
	_, _, ok := parseCell(cell)
	return ok || spreadsheetError.MatchString(cell) || slices.Contains([]string{"nan", "inf", "infinity"}, strings.ToLower(strings.TrimLeft(cell, "+-")))
}

// numbersColumns reports whether a row may be the header that pandas gives an array: 0, 1, 2 and so on, perhaps among names.
func numbersColumns(cells []string) bool {
	next := 0
	for _, cell := range cells {
		if cell == strconv.Itoa(next) {
			next++
		} else if isValue(cell) {
			return false
		}
	}
	return true
}

func (t *table) add(cells []string, line int) {
	for len(t.columns) < len(cells) {
		t.columns = append(t.columns, tableColumn{at: len(t.columns)})
	}
	for i, cell := range cells {
		c := &t.columns[i]
		if cell == "" {
			continue
		}
		if c.start == 0 {
			if c.start = line; !isValue(cell) {
				c.text = fmt.Sprintf("%.40q", cell)
			}
		}
		c.complex = c.complex || isComplexCell(cell)
		switch {
		case strings.IndexByte(cell, ',') >= 0:
			c.comma, c.decimal = line, c.decimal || t.separator == ';' && len(cells) > 1 || !thousands.MatchString(cell)
		case strings.IndexByte(cell, '.') >= 0:
			c.point = line
		case !strings.ContainsAny(cell, "eEij"):
			if c.wholes++; len(cell) > 1 && cell[0] == '0' {
				c.padded = line
			}
			if n, err := strconv.Atoi(cell); err == nil && (n == t.rows || n == t.rows+1) {
				c.counts[n-t.rows]++
			}
		}
	}
	t.rows++
}

// settle names the columns, and drops those that are empty or only number the rows. Header is the last
// row of words, and first the row after it if that numbers the columns. Both may be nil.
func (t *table) settle(header, first []string) error {
	switch {
	case first == nil:
	case t.isHeader(first, header != nil):
		t.skipped, header = t.skipped+1, first
		t.remarks = append(t.remarks, "the row that numbers the columns is taken for a header")
	default:
		for i := range t.columns { // The rows were counted without it.
			t.columns[i].counts = [2]int{t.columns[i].counts[1], 0}
		}
		t.remarks = append(t.remarks, "the first row is taken for a sample, though it may only number the columns")
		rows := t.rows
		t.rows = 0
		t.add(first, 1)
		t.rows += rows
	}
	if names := strings.FieldsFunc(t.comment, func(r rune) bool { return strings.ContainsRune(separators, r) }); header == nil && len(names) == len(t.columns) {
		header = names
	}
	if len(t.columns) == 2 && t.separator == ',' && len(header) < 2 && t.columns[0].point+t.columns[1].point == 0 && (len(header) == 1 || t.columns[1].padded > 0) {
		return errors.New("its commas may be decimal commas, or may separate two columns; save it with decimal points, or name both columns in a header")
	}
	if t.hasHeader = header != nil && len(header) >= len(t.columns)-1 && (len(header) > 1 || len(t.columns) == 1); t.hasHeader {
		if len(header) < len(t.columns) && t.numbersRows(t.columns[0]) { // R gives its row names no cell in the header.
			header = slices.Insert(header, 0, "")
		}
		if len(header) < len(t.columns) {
			return fmt.Errorf("line %d has more cells than the header has names; name every column, or remove the extra cell", t.columns[len(header)].start)
		}
		for i, name := range header {
			if i == len(t.columns) {
				t.columns = append(t.columns, tableColumn{at: i})
			}
			t.columns[i].name = name
		}
	} else if t.skipped > 0 {
		t.remarks = append(t.remarks, "the text above the numbers is left out")
	}
	t.columns = slices.DeleteFunc(t.columns, func(c tableColumn) bool { return c.start == 0 && c.name == "" })
	for len(t.columns) > 1 && t.isIndex(t.columns[0]) {
		t.columns, t.remarks = t.columns[1:], append(t.remarks, "the column that numbers the rows is left out")
	}
	if !t.hasHeader && len(t.columns) > 1 && t.rows > 3 && t.numbersRows(t.columns[0]) {
		t.remarks = append(t.remarks, fmt.Sprintf("column 0 counts the rows, and the others are named 1..%d", len(t.columns)-1))
	}
	return nil
}

// isHeader decides on a first row of 0, 1, 2 and so on. It may also hold the first labels.
func (t *table) isHeader(first []string, afterWords bool) bool {
	const tooManyForChance = 4
	numbered, onlyFractions := 0, t.rows > 0
	for i, c := range t.columns[:min(len(first), len(t.columns))] {
		if isValue(first[i]) {
			numbered, onlyFractions = numbered+1, onlyFractions && c.wholes == 0
		} else if c.start > 0 && c.text == "" { // A name, or the empty cell of an index, stands over numbers.
			return !afterWords
		}
	}
	return !afterWords && (onlyFractions || numbered >= tooManyForChance)
}

func (t *table) numbersRows(c tableColumn) bool { return slices.Contains(c.counts[:], t.rows) }

// isIndex reports whether a column is the unnamed index of pandas, or is named as an index and counts the rows.
func (t *table) isIndex(c tableColumn) bool {
	unnamed := c.name == "" || strings.HasPrefix(c.name, "Unnamed")
	return t.hasHeader && indexName.MatchString(c.name) && (unnamed || t.numbersRows(c))
}

// label names a column for a message.
func (c tableColumn) label() string {
	if c.name != "" {
		return fmt.Sprintf("column %.40q", c.name)
	}
	return fmt.Sprintf("column %d (counted from 0)", c.at)
}

// array makes an array of some columns, with a row for each of the table's. Imaginary is nil, or has their imaginary parts.
func (t *table) array(name string, columns, imaginary []tableColumn) *stored.Array {
	all := slices.Concat(columns, imaginary)
	a := &stored.Array{Path: name, Shape: []int{t.rows, len(columns)}, Type: stored.Type{Kind: stored.Float, Size: 8}}
	if len(columns) == 1 {
		a.Shape = a.Shape[:1]
	}
	a.Type.Complex = imaginary != nil || slices.ContainsFunc(all, func(c tableColumn) bool { return c.complex && c.text == "" })
	if a.Unsupported = checkColumns(all); a.Unsupported == nil {
		a.Unsupported, _ = errors.AsType[*stored.UnsupportedError](stored.CheckUnpacked(a.Size()))
	}
	a.Open = func() (io.ReadCloser, error) {
		r := t.open()
		for range t.skipped {
			if _, err := r.next(); err != nil {
				return nil, err
			}
		}
		return stored.Produce(func(dst []byte) ([]byte, error) {
			cells, err := r.next()
			for i := 0; i < len(columns) && err == nil; i++ {
				var re, im float64
				if re, im, err = columns[i].value(cells, r.line, imaginary == nil); imaginary != nil && err == nil {
					im, _, err = imaginary[i].value(cells, r.line, false)
				}
				if err != nil {
					return nil, err
				}
				if dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(re)); a.Type.Complex {
					dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(im))
				}
			}
			return dst, err
		}, nil), nil
	}
	return a
}

// checkColumns refuses text, and commas that may separate thousands.
func checkColumns(columns []tableColumn) *stored.UnsupportedError {
	var point, comma int
	decimal := false
	for _, c := range columns {
		if c.text != "" {
			return stored.Unsupported(fmt.Sprintf("text %s on line %d in %s", c.text, c.start, c.label()),
				"make it a plain number, or name only the columns that hold numbers")
		}
		point, comma, decimal = max(point, c.point), max(comma, c.comma), decimal || c.decimal
	}
	const remedy = "save the numbers with decimal points, and without thousands separators"
	switch {
	case comma > 0 && point > 0:
		return stored.Unsupported(fmt.Sprintf("mix of numbers with a point (line %d) and with a comma (line %d)", point, comma), remedy)
	case comma > 0 && !decimal:
		return stored.Unsupported(fmt.Sprintf("comma that may be decimal or separate thousands (line %d)", comma), remedy)
	}
	return nil
}

// value reads the column's cell in a row.
func (c *tableColumn) value(cells []string, line int, mayBeComplex bool) (re, im float64, err error) {
	if c.at >= len(cells) || cells[c.at] == "" {
		return 0, 0, fmt.Errorf("line %d has no value in %s; give every row the same columns, or remove that row", line, c.label())
	}
	re, im, ok := parseCell(cells[c.at])
	switch {
	case !ok:
		err = fmt.Errorf("line %d has %.40q in %s, which is not a finite number; repair or remove that row", line, cells[c.at], c.label())
	case im != 0 && !mayBeComplex:
		err = fmt.Errorf("line %d has a complex number in %s, which should hold only a real or an imaginary part; name that column alone", line, c.label())
	}
	return re, im, err
}
