package staged

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Interpolation is a way to fill a column or a row from some of its values.
type Interpolation string

// The interpolations. Columns take any of them, and rows the first two.
const (
	// Linear joins neighbours by straight lines.
	Linear Interpolation = "linear"
	// PCHIP joins them by piecewise cubic Hermite polynomials, which do not overshoot, in the real and the imaginary
	// part separately.
	PCHIP Interpolation = "pchip"
	// Fourier transforms to delays, keeps those that the channel can have, and transforms back.
	Fourier Interpolation = "fourier"
	// Pursuit is orthogonal matching pursuit: it fits one path after another, until only noise is left.
	Pursuit Interpolation = "pursuit"
	// PlainPursuit is the paper's matching pursuit, which never refits the earlier paths.
	PlainPursuit Interpolation = "plain-pursuit"
)

var (
	columnMethods = []Interpolation{Linear, PCHIP, Fourier, Pursuit, PlainPursuit}
	rowMethods    = []Interpolation{Linear, PCHIP}
)

// The words of a name for the optional stages.
const (
	filterWord   = "filter"
	symmetryWord = "symmetry"
)

// Method chooses the stages. The zero Method interpolates linearly, and does nothing else.
type Method struct {
	// Filter smooths the pilots along frequency and time.
	Filter bool
	// Symmetry gives each pilot symbol the pilot subcarriers of the others. Aligned pilots need none.
	Symmetry bool
	// Columns interpolates along frequency, and Rows along time. Empty stands for Linear.
	Columns, Rows Interpolation
}

func (m Method) resolved() Method {
	m.Columns, m.Rows = cmp.Or(m.Columns, Linear), cmp.Or(m.Rows, Linear)
	return m
}

// Validate returns an error for an interpolation that its stage does not have.
func (m Method) Validate() error {
	m = m.resolved()
	return cmp.Or(suggest.Check("column method", m.Columns, columnMethods), suggest.Check("row method", m.Rows, rowMethods))
}

// String returns the shortest name that ParseMethod reads as the Method.
func (m Method) String() string {
	m = m.resolved()
	words := []string{string(m.Columns)}
	if m.Rows != Linear {
		words = append(words, string(m.Rows))
	}
	if m.Filter {
		words = append(words, filterWord)
	}
	if m.Symmetry {
		words = append(words, symmetryWord)
	}
	return strings.Join(words, "+")
}

// ParseMethod reads a name such as "fourier" or "pursuit+pchip+filter+symmetry": the column method
// and then, in any order, a row method, "filter" and "symmetry", each of which may be left out.
func ParseMethod(name string) (Method, error) {
	words := strings.Split(name, "+")
	m := Method{Columns: Interpolation(words[0])}
	if err := suggest.Check("column method", m.Columns, columnMethods); err != nil {
		return Method{}, err
	}
	for _, word := range words[1:] {
		var again bool
		switch {
		case word == filterWord:
			again, m.Filter = m.Filter, true
		case word == symmetryWord:
			again, m.Symmetry = m.Symmetry, true
		case slices.Contains(rowMethods, Interpolation(word)):
			again, m.Rows = m.Rows != "", Interpolation(word)
		case slices.Contains(columnMethods, Interpolation(word)):
			return Method{}, fmt.Errorf("%s is only for columns; put it first, and choose linear or pchip for the rows", word)
		default:
			return Method{}, suggest.Unknown("stage", word, []string{string(Linear), string(PCHIP), filterWord, symmetryWord})
		}
		if again {
			return Method{}, fmt.Errorf("%.100q chooses a stage twice; leave out +%s", name, word)
		}
	}
	return m.resolved(), nil
}
