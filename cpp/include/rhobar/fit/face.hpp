// The face of the states on which a fit lies, and how firmly positivity holds it there.
#pragma once

#include "rhobar/fit/state_axes.hpp"

namespace rhobar {

struct Face {
  Planar basis = Planar();  // The state's eigenvectors.
  Vector values =
      {};  // An eigenvalue, or where that is held at zero, minus the slope that holds it.

  // From how hard the counts press on a state, and about how much they say of each direction.
  static Face of(const Planar& rho, const Planar& pressure, double information) {
    Eigensystem found(plus(rho, -1 / information, pressure));
    for (double& value : found.values) value *= value < 0 ? information : 1;
    return {found.vectors, found.values};
  }

  bool holds(Index i) const { return values[i] <= 0; }

  // The curvature that positivity adds to a coordinate. An entry between a held direction i and a
  // free one j lifts λᵢ by its square over λⱼ.
  double stiffness(Index place, double firmest) const {
    const Index d = values.size(), i = place / d, j = place % d;
    if (holds(i) == holds(j)) return holds(i) ? firmest : 0;
    return std::min(-std::min(values[i], values[j]) / std::max(values[i], values[j]), firmest);
  }
};

}  // namespace rhobar
