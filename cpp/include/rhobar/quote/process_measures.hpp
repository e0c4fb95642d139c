// Measures of a Choi state of unit trace, with the input first. Each takes the input's dimension.
#pragma once

#include "rhobar/quote/measure.hpp"

namespace rhobar::measures {
namespace detail {

// Calls visit(row and column in the Choi state, and then in one side's marginal).
template <class Visit>
void for_each_in_marginal(Index d, bool of_input, Visit visit) {
  const Index own = of_input ? d : 1, other = of_input ? 1 : d;
  for (Index k = 0; k < d * d * d; ++k) {
    const Index a = k % d, b = k / d % d, traced = k / (d * d) * other;
    visit(a * own + traced, b * own + traced, a, b);
  }
}

inline Planar marginal(const Planar& choi, Index d, bool of_input) {
  Planar result(d);
  for_each_in_marginal(d, of_input, [&](Index i, Index j, Index a, Index b) {
    result.set(a, b, result(a, b) + choi(i, j));
  });
  return result;
}

// With the identity on the other side.
inline Planar widened(const Planar& matrix, bool of_input) {
  Planar result(matrix.size() * matrix.size());
  for_each_in_marginal(matrix.size(), of_input,
                       [&](Index i, Index j, Index a, Index b) { result.set(i, j, matrix(a, b)); });
  return result;
}

}  // namespace detail

// Wallman et al., New J. Phys. 17, 113020.
inline Measure unitarity(Index d) {
  const auto tangent = [d](const Planar& choi) {
    Planar half = scaled(choi, d * d / (d * d - 1.0));
    for (const bool side : {true, false})
      half = plus(half, -d / (d * d - 1.0), detail::widened(detail::marginal(choi, d, side), side));
    return Tangent{overlap(half, choi) + 1 / (d * d - 1.0), scaled(half, 2)};
  };
  return {Measure::Shape::kQuadratic, d * d, tangent};
}

// 1 less the ratio of the least transmission of any input to the greatest.
inline Measure uneven_loss(Index d) {
  const auto tangent = [d](const Planar& choi) {
    const Eigensystem found(detail::marginal(choi, d, true));
    const double most = found.values[d - 1], ratio = found.values[0] / most;
    const Planar slope =
        found.with_values([&](Index i) { return (ratio * (i == d - 1) - (i == 0)) / most; });
    return Tangent{1 - ratio, detail::widened(slope, true)};
  };
  return {Measure::Shape::kKinked, d * d, tangent};
}

}  // namespace rhobar::measures
