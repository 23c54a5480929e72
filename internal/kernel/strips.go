package kernel

import "unsafe"

// stripStep is the number of columns that the kernels of Strips take at a time.
const stripStep = 4

// Strips is a matrix in strips of Block rows, each of which holds only the columns that it needs.
type Strips[W float32 | int8] struct {
	counts  []int32 // Each strip's columns, in units of stripStep.
	columns []int32
	weights []W // By column, then row. Integers go by pair of columns, then row, then column.
	reach   int // The length of x that the kernels may read.
}

// StripColumns is the number of columns that a strip holds if it needs n.
func StripColumns(n int) int { return max(n+stripStep-1, stripStep) / stripStep * stripStep }

// NewStrips takes each strip's columns in rising order, and the weight at a row and one of those.
func NewStrips[W float32 | int8](columns [][]int32, weight func(row int, column int32) W) *Strips[W] {
	s, together := &Strips[W]{reach: 1}, 1
	_, integer := any(W(0)).(int8)
	padding := int32(0)
	if integer { // The assembly reads the word that starts at a pair's first level, and that ends at its second.
		together, padding = 2, 1
	}
	total := 0
	for _, list := range columns {
		total += StripColumns(len(list))
	}
	s.weights = Make[W](total * Block)
	for strip, list := range columns {
		w := s.weights[len(s.columns)*Block:]
		for i, column := range list {
			if column < 0 || i > 0 && column <= list[i-1] {
				panic("kernel: a strip's columns do not rise")
			}
			for r := range Block {
				w[(i/together*Block+r)*together+i%together] = weight(strip*Block+r, column)
			}
		}
		n := StripColumns(len(list))
		s.counts, s.columns = append(s.counts, int32(n/stripStep)), append(s.columns, list...)
		for range n - len(list) {
			s.columns = append(s.columns, padding)
		}
	}
	for _, column := range s.columns {
		s.reach = max(s.reach, int(column)+together)
	}
	return s
}

// Rows is the number of rows, in whole strips.
func (s *Strips[W]) Rows() int { return len(s.counts) * Block }

// MultiplyFloats sets dst to the product of the matrix and x.
func MultiplyFloats(dst []float32, s *Strips[float32], x []float32) {
	dst, x = dst[:s.Rows()], x[:s.reach]
	if active.stripsFloat != nil && len(dst) > 0 {
		active.stripsFloat(word(&dst[0]), word(&x[0]), &s.counts[0], &s.columns[0], (*byte)(unsafe.Pointer(&s.weights[0])), len(s.counts))
		return
	}
	clear(dst)
	at := 0
	for strip, count := range s.counts {
		sums := (*[Block]float32)(dst[strip*Block:])
		for range count {
			c, w := (*[stripStep]int32)(s.columns[at:]), (*[stripStep * Block]float32)(s.weights[at*Block:])
			x0, x1, x2, x3 := x[c[0]], x[c[1]], x[c[2]], x[c[3]]
			for r := range sums {
				sums[r] += (x0*w[r] + x1*w[Block+r]) + (x2*w[2*Block+r] + x3*w[3*Block+r])
			}
			at += stripStep
		}
	}
}

// MultiplyLevels is MultiplyFloats for levels. The caller has shown that the accumulators cannot overflow, and x has
// capacity for two more elements after its last column.
func MultiplyLevels(dst []int32, s *Strips[int8], x []int16) {
	dst, x = dst[:s.Rows()], x[:s.reach]
	if active.stripsInt != nil && len(dst) > 0 {
		active.stripsInt(word(&dst[0]), word(&x[0]), &s.counts[0], &s.columns[0], (*byte)(unsafe.Pointer(&s.weights[0])), len(s.counts))
		return
	}
	clear(dst)
	at := 0
	for strip, count := range s.counts {
		sums := (*[Block]int32)(dst[strip*Block:])
		for range count {
			c, w := (*[stripStep]int32)(s.columns[at:]), (*[stripStep * Block]int8)(s.weights[at*Block:])
			x0, x1, x2, x3 := int32(x[c[0]]), int32(x[c[1]]), int32(x[c[2]]), int32(x[c[3]])
			for r := range sums {
				sums[r] += x0*int32(w[2*r]) + x1*int32(w[2*r+1]) + x2*int32(w[2*(Block+r)]) + x3*int32(w[2*(Block+r)+1])
			}
			at += stripStep
		}
	}
}
