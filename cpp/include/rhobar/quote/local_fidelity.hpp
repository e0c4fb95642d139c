// The largest fidelity to a target that a unitary on each party can reach.
#pragma once

#include <memory>

#include "rhobar/numeric/random.hpp"
#include "rhobar/quote/measure.hpp"

namespace rhobar::measures {
namespace detail {

// Turns the rows of a target's factor, on one party, by the unitary that takes it nearest to
// `goal`.
inline Planar turned_towards(const Planar& factor, const Planar& goal, Index size, Index stride) {
  const auto for_each_pair = [&](auto visit) {
    for (Index j = 0; j < factor.columns(); ++j) {
      for (Index i = 0; i < factor.size(); ++i) {
        const Index a = i / stride % size;
        for (Index b = 0; b < size; ++b) visit(a, b, i, j, factor(i + (b - a) * stride, j));
      }
    }
  };
  // The identity settles the levels that the target leaves empty.
  Planar overlaps = scaled(Planar(identity_matrix(size)), 1e-5), result = scaled(factor, 0);
  for_each_pair([&](Index a, Index b, Index i, Index j, Complex entry) {
    overlaps.set(a, b, overlaps(a, b) + goal(i, j) * std::conj(entry));
  });
  // A second pass takes out the rounding of the first.
  for (int pass = 0; pass < 2; ++pass) {
    const Eigensystem squares(overlaps.adjoint() * overlaps);
    overlaps = overlaps * squares.with_values([&](Index i) {
      return 1 / std::sqrt(std::max(squares.values[i], 1e-14));
    });
  }
  for_each_pair([&](Index a, Index b, Index i, Index j, Complex entry) {
    result.set(i, j, result(i, j) + overlaps(a, b) * entry);
  });
  return result;
}

// Each party in turn. goal(factor) gives what to turn towards.
template <class Goal>
Planar swept(Planar factor, const std::vector<Index>& dimensions, Goal goal) {
  Index stride = factor.size();
  for (const Index size : dimensions)
    factor = turned_towards(factor, goal(factor), size, stride /= size);
  return factor;
}

// The root of the fidelity is convex in the factor, so no step towards its gradient lowers it.
inline Planar ascended(const Planar& rho, Planar factor, const std::vector<Index>& dimensions) {
  constexpr int kMostSweeps = 200;
  const auto gradient = [&](const Planar& own) {
    const Planar image = rho * own;
    if (own.columns() == 1) return image;
    const Eigensystem inner(own.adjoint() * image);
    return image * inner.with_values(
                       [&](Index i) { return 1 / std::sqrt(std::max(inner.values[i], 1e-18)); });
  };
  double value = 0;
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    factor = swept(std::move(factor), dimensions, gradient);
    const double reached = overlap(factor, gradient(factor));
    if (reached - std::exchange(value, reached) < 1e-10) break;
  }
  return factor;
}

}  // namespace detail

// The first state is searched from many starts, and the others from its best. So they must lie near
// it, and one thread at a time may use the measure.
inline Measure local_fidelity(const ComplexMatrix& target, const std::vector<Index>& dimensions) {
  constexpr int kStarts = 48;
  const auto best = std::make_shared<std::optional<Planar>>();
  const auto tangent = [=, factor = thin_factor(target)](const Planar& rho) {
    if (!*best) {
      Random random(0, 5);
      const auto anywhere = [&](Planar noise) {
        for (Index k = 0; k < noise.size() * noise.columns(); ++k)
          noise.set(k % noise.size(), k / noise.size(),
                    {random.uniform() - 0.5, random.uniform() - 0.5});
        return noise;
      };
      double most = -1;
      for (int k = 0; k < kStarts; ++k) {
        Planar found = detail::ascended(
            rho, k ? detail::swept(factor, dimensions, anywhere) : factor, dimensions);
        const double value = fidelity_to_factor(rho, found).value;
        if (!*best || value > most) most = value, *best = std::move(found);
      }
    }
    return fidelity_to_factor(rho, detail::ascended(rho, **best, dimensions));
  };
  return {Measure::Shape::kKinked, target.rows(), tangent};
}

}  // namespace rhobar::measures
