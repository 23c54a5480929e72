package fixed

const (
	// CellFraction is the number of fractional bits in the gates and the state of an LSTM, an RNN or a precise GRU.
	CellFraction = 16
	// MemoryBits is the width of an LSTM's cell state, which saturates at ±256.
	MemoryBits = 25
)

// ProductFormat returns the format of the products that feed the gates of such a cell, whose output has the format out.
func ProductFormat(out Format) Format {
	if out.Narrow() {
		return Point{Width: 16, Integer: 6}.Format()
	}
	return Point{Width: 24, Integer: 8}.Format()
}
