// The coefficients Tr(ρ Hₐ ⊗ H_b ⊗ …) of a state, each H being the Hermitian matrix whose packed
// form (state/packing.hpp) has a single 1. An effect's probability is its packed form times these.
#pragma once

#include "rhobar/numeric/planar.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

// Calls add(offset, weight) for each number in state.values() that one coefficient sums.
// `places` has the position of the 1 in each factor.
template <class Add>
void sum_coefficient(const Planar& state, const std::vector<Index>& dimensions,
                     const std::vector<Index>& places, Add add) {
  // Off the diagonal an H has two entries, and bit k of `mirrored` picks that of factor k.
  for (unsigned mirrored = 0; mirrored < 1u << places.size(); ++mirrored) {
    Index i = 0, j = 0;
    Complex value = 1;
    for (std::size_t k = 0; k < places.size(); ++k) {
      const auto [row, column, imaginary] = packed_part(places[k], dimensions[k]);
      const bool above = mirrored >> k & 1;
      if (above && row == column) value = 0;
      if (imaginary) value *= Complex(0, above ? -1 : 1);
      i = i * dimensions[k] + (above ? column : row);
      j = j * dimensions[k] + (above ? row : column);
    }
    if (i < j || value == 0.0) continue;  // Its mirror image counts twice.
    add(value.real() != 0 ? state.real_offset(i, j) : state.imag_offset(i, j),
        (i == j ? 1 : 2) * (value.real() + value.imag()));
  }
}

}  // namespace rhobar
