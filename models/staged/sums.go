package staged

// sums is a sparse real matrix, with a list of terms for each value that it gives.
type sums [][]term

type term struct {
	from   int32
	weight float32
}

func (m sums) apply(dst, src []complex64) {
	for i, terms := range m {
		var sum complex64
		for _, t := range terms {
			sum += scaled(src[t.from], t.weight)
		}
		dst[i] = sum
	}
}

func (m sums) macs() (total int) {
	for _, terms := range m {
		total += 2 * len(terms)
	}
	return total
}
