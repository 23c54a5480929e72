// Package nr simulates the 5G uplink of Lyu et al., "SwiftChannel" (arXiv 2605.01931). The input x is a noisy
// least-squares (LS) estimate on a comb of subcarriers and antennas, and y is the whole channel. In both, a row is a
// subcarrier, and column antenna·ports + port is a pair of antennas.
//
// # Protocols
//
// Use [Released] to compare with the paper. Its SNR is a linear ratio, despite the name of the key, so the test values 6
// to 30 span only 7 dB. Its noise variance is absolute, while the channel is divided by √BSAntennas, so a larger array
// has a lower SNR at the same setting. The factor 1/√2 and the sign of the array phase come from a fit to the authors'
// weights, and not from their source code.
//
// # Channel model
//
// The profiles are the clustered delay lines (CDL) of 3GPP TR 38.901 §7.7.1. The standard leaves several things open, and
// these choices reproduce the paper's scores with the authors' weights:
//
//   - The cluster powers P are scaled to a sum of 1. Each frame draws a new coupling of the angles of a cluster's 20 rays,
//     and new phases. The specular ray of CDL-D and CDL-E has no angle offsets. By default, every frame has the cluster
//     angles and delays of the tables, so an estimator can overfit them.
//   - Both arrays are vertical uniform linear arrays with half-wavelength spacing. Element n, counted from the top, has
//     the phase −π·n·cos(zenith).
//   - The user equipment (UE) has the departure angles and the element pattern of Table 7.3-1, slanted by 45°. Its gain G
//     peaks at 8 dBi, with a beamwidth of 65° and a floor 30 dB down. The base station has the arrival angles and
//     isotropic elements.
//   - A ray has the amplitude √(P·G/40)·(e^jφ₁ + 10^(−XPR/20)·e^jφ₂), and the specular ray √(P·G/2)·e^jφ. Their sum is
//     divided by √BSAntennas.
//   - Subcarrier k lies (k − ⌊Subcarriers/2⌋)·SpacingKHz from the carrier.
//   - Each frame's delays are shifted so that the strongest sample of its impulse response is at zero. That response is
//     sinc-interpolated, and its energy is summed over all pairs of antennas. The sample rate is the subcarrier spacing
//     times the smallest power of two, from 128 up, that the subcarriers fill to at most 85%: 61.44 MHz by default.
//   - The UE moves horizontally at azimuth 0, and each ray advances by its Doppler phase over one symbol. A frame is a
//     single symbol, and the phases are already uniform, so speed does not change the statistics.
package nr
