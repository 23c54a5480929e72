// Bilinear interpolation. A blend lies between its inputs, so codes need no zero point or clamp.
#ifndef PHYFORGE_RESIZE_H
#define PHYFORGE_RESIZE_H

#include "arithmetic.h"

// Returns a + (b - a) x share, with 12 more bits after the point. The difference fits in Bits.
template <int Bits>
int64_t mix(int64_t a, int64_t b, int32_t share) {
#pragma HLS inline
  return shift_left(a, 12) + multiply<Bits, 14>(b - a, share);
}

// Stores a frame, and then blends four of its pixels for each beat. `across` has, for each output
// column, two input columns and the interpolation coefficient of the second. `down` has, for each output row and input
// column, the places of two pixels and the coefficient of the second.
template <class C>
void resize(int iterations, Stream<typename C::Out>& out, Stream<typename C::In>& in) {
#pragma HLS inline off
  static typename C::In frame[C::kStored];
#pragma HLS aggregate variable=frame compact=bit
#pragma HLS bind_storage variable=frame type=ram_1wnr
  int group = 0, col = 0, first_of_row = 0;
  for (int n = 0; n < iterations; n++) {
#pragma HLS pipeline II=1
    CSIM_CYCLE();
    if (n < C::kStored) {
      frame[n] = in.read();
      continue;
    }
    typename C::In above[2], below[2];
    int32_t share[2];
    for (int side = 0; side < 2; side++) {
#pragma HLS unroll
      const int at = first_of_row + C::across(col, side);
      above[side] = frame[C::down(at, 0) + group];
      below[side] = frame[C::down(at, 1) + group];
      share[side] = C::down(at, 2);
    }
    typename C::Out codes;
    for (int i = 0; i < C::Out::kLanes; i++) {
#pragma HLS unroll
      const int64_t left = mix<C::kBits + 1>(above[0].lane[i], below[0].lane[i], share[0]);
      const int64_t right = mix<C::kBits + 1>(above[1].lane[i], below[1].lane[i], share[1]);
      codes.lane[i] = static_cast<int32_t>(shift_right(mix<C::kBits + 13>(left, right, C::across(col, 2)), 24));
    }
    out.write(codes);
    if (group == C::kGroups - 1) {
      if (col == C::kCols - 1) first_of_row += C::kInCols;
      col = next<C::kCols>(col);
    }
    group = next<C::kGroups>(group);
  }
}

#endif
