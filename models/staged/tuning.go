package staged

// tuning holds the free constants of the stages.
type tuning struct {
	// filterLoading weighs the noise that the filter passes against its error in the passband.
	filterLoading float64
	// fourierGuard is the number of bins that Fourier keeps on each side of the channel's delays.
	fourierGuard int
	// pursuitThreshold is the energy that a new path must explain, in units of the power that it leaves on a pilot.
	pursuitThreshold float64
}

// tuned has the lowest NMSE in dB, averaged over the labels of the default scenario's validation split,
// to within 0.05 dB.
var tuned = tuning{filterLoading: 1e-3, fourierGuard: 16, pursuitThreshold: 1}
