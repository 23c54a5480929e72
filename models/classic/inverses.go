package classic

import "sync"

// Inverses are dropped when there are this many, or they hold this many complex values.
const (
	maxKeptInverses = 1024
	maxKeptValues   = 1 << 22
)

// inverses keeps (matrix + σ²I)⁻¹ for each σ² that has been asked for.
type inverses[T float] struct {
	method Method
	matrix [][]number[T]

	mu   sync.Mutex
	kept map[float64]func() ([][]number[T], bool)
}

// at returns the inverse for a σ², if there is one.
func (v *inverses[T]) at(noise float64) ([][]number[T], bool) {
	v.mu.Lock()
	get, ok := v.kept[noise]
	if !ok {
		if v.kept == nil || len(v.kept)*len(v.matrix)*len(v.matrix) >= maxKeptValues || len(v.kept) >= maxKeptInverses {
			v.kept = map[float64]func() ([][]number[T], bool){}
		}
		get = sync.OnceValues(func() ([][]number[T], bool) { return invert(v.matrix, T(noise), v.method) })
		v.kept[noise] = get
	}
	v.mu.Unlock()
	return get()
}
