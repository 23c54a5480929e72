// Package channel simulates fading radio channels. It has three simulators:
//
//   - A [Simulator] draws the frequency response between two vertical linear arrays, on the clustered delay lines CDL-A
//     to CDL-E of 3GPP TR 38.901 §7.7.1.
//   - A [Fading] draws a single antenna's response on an OFDM grid, from a tapped [DelayLine] with Rayleigh or Rician
//     fading. [LTE], [TDL], [TGn] and [Vehicular] return the standard profiles.
//   - A [Model] draws the [Paths] from a user to a planar array, on a CDL or TDL profile or in the urban microcell (UMi)
//     of TR 38.901 §7.5.
package channel
