package staged

// tuning holds the free constants of the stages.
type tuning struct {
	// reach is how far the filter extends to each side, times the channel's RMS spread: hertz times the
	// delay spread along frequency, and seconds times the Doppler spread along time.
	reach float64
	// fourierGuard is the number of bins that Fourier keeps on each side of the channel's delays.
	fourierGuard int
	// pursuitThreshold is the energy that a new path must explain, in units of the power that it leaves on a pilot.
	pursuitThreshold float64
}

// tuned has the lowest NMSE in dB, averaged over the labels of the default scenario's validation split.
var tuned = tuning{reach: 0.1, fourierGuard: 8, pursuitThreshold: 4}
