// Small turns of one party: their generators, and what they do to a whole state.
#pragma once

#include <numbers>

#include "rhobar/numeric/lanes.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

// As packed columns, the traceless Hermitian matrices that generalise σ/2: Tr ΓᵢΓⱼ = δᵢⱼ/2. The
// d − 1 diagonal ones come first, and `count` may stop at those.
inline Matrix generators(Index d, Index count) {
  Matrix result = Matrix::Zero(d * d, count);
  for (Index j = 1; j < d; ++j) {
    for (Index i = 0; i <= j; ++i)
      result(packed_real(i, i, d), j - 1) = (i < j ? 1.0 : -j) / std::sqrt(2 * j * (j + 1.0));
  }
  for (Index place = 0, column = d - 1; column < count; ++place) {
    if (place % (d + 1) != 0) result(place, column++) = 0.5;
  }
  return result;
}

// Of a traceless packed H: √(2 Tr H²), which for a qubit is the angle on the Bloch sphere.
inline double degrees_of_turn(const double* packed, Index d) {
  double square = 0;
  for (Index k = 0; k < d * d; ++k) square += (k % (d + 1) == 0 ? 1 : 2) * packed[k] * packed[k];
  return std::sqrt(2 * square) * 180 / std::numbers::pi;
}

// The state U†ρU that effects see when PackedTurn takes them to UEU†, or with `adjoint` UρU†.
// `after` is the dimension of the parties that follow this one.
RHOBAR_HOT inline void turn_state(ComplexMatrix& rho, const double* packed, Index d, Index after,
                                  bool adjoint) {
  const Index size = rho.rows();
  for (Index step = 0; step < d * d; ++step) {
    const Index place = adjoint ? step : d * d - 1 - step;
    const double h = adjoint ? packed[place] : -packed[place];
    if (h == 0) continue;
    const auto [i, j, imaginary] = packed_part(place, d);
    const double cosine = (4 - h * h) / (4 + h * h), sine = 4 * h / (4 + h * h);
    for (const bool on_right : {false, true}) {
      // The entry (i, j) of the turn, or its conjugate. For i = j it adds to the cosine.
      const Complex below = imaginary ? Complex(sine, 0) : Complex(0, on_right ? sine : -sine);
      const Index along = on_right ? size : 1, across = on_right ? 1 : size;
      for (Index outer = 0; outer < size; outer += d * after) {
        for (Index inner = outer; inner < outer + after; ++inner) {
          Complex *low = &rho((inner + i * after) * along),
                  *high = &rho((inner + j * after) * along);
          for (Index k = 0; k < size * across; k += across) {
            const Complex first = low[k], second = high[k];
            high[k] = cosine * second - std::conj(below) * first;
            low[k] = cosine * first + below * second;
          }
        }
      }
    }
  }
}

}  // namespace rhobar
