// Measures of entanglement. The first two go on below zero, so that a separable state is no edge.
#pragma once

#include "rhobar/numeric/dense.hpp"
#include "rhobar/numeric/random.hpp"
#include "rhobar/quote/measure.hpp"

namespace rhobar::measures {

// λ₁ − λ₂ − λ₃ − λ₄ (Wootters, Phys. Rev. Lett. 80, 2245). He writes ρ = Σ zᵢzᵢ† with
// zᵢᵀ (Y ⊗ Y) zⱼ = λᵢ δᵢⱼ. A real eigenproblem gives those with no square of a small λ.
inline Measure concurrence() {
  const auto tangent = [](const Planar& rho) {
    const Eigensystem state(rho);
    const Planar root =
        state.with_values([&](Index i) { return std::sqrt(std::max(state.values[i], 0.0)); });
    Planar flipped(4);  // (Y ⊗ Y) times the conjugate of the root.
    for (Index k = 0; k < 16; ++k)
      flipped.set(k % 4, k / 4, std::conj(root(3 - k % 4, k / 4)) * (k % 4 % 3 == 0 ? -1.0 : 1.0));
    const Planar overlaps = flipped.adjoint() * root;
    Matrix real(8, 8);
    for (Index k = 0; k < 16; ++k) {
      const Index i = k % 4, j = k / 4;
      real(i + 4, j + 4) = -(real(i, j) = overlaps.real(i, j));
      real(i + 4, j) = real(i, j + 4) = -overlaps.imag(i, j);
    }
    const auto [values, vectors] = spectrum_of(real);
    Tangent found{0, Planar(4)};
    for (Index k = 4; k < 8; ++k) {
      Planar mixture(4, 1);
      for (Index i = 0; i < 4; ++i) mixture.set(i, 0, {vectors(i, k), -vectors(i + 4, k)});
      const Planar dual = flipped * mixture;
      const double sign = k == 7 ? 1 : -1;
      found.value += sign * values[k];
      found.slope = plus(found.slope, sign / std::max(values[k], 1e-15), dual * dual.adjoint());
    }
    return found;
  };
  return {Measure::Shape::kKinked, 4, tangent};
}

// Between some parties and the rest. Where no eigenvalue of the partial transpose is negative, it
// is minus the least.
inline Measure negativity(const std::vector<Index>& dimensions, const std::vector<Index>& parties) {
  const Index d = product_of(dimensions);
  std::vector<Index> own(d);  // The part of each index that belongs to those parties.
  for (Index k = 0, stride = d; k < std::ssize(dimensions); ++k) {
    stride /= dimensions[k];
    for (Index i = 0; i < d && std::count(parties.begin(), parties.end(), k); ++i)
      own[i] += i / stride % dimensions[k] * stride;
  }
  const auto transposed = [=](const Planar& matrix) {
    Planar result(d);
    for (Index j = 0; j < d; ++j) {
      for (Index i = 0; i < d; ++i)
        result.set(i - own[i] + own[j], j - own[j] + own[i], matrix(i, j));
    }
    return result;
  };
  return {Measure::Shape::kKinked, d, [=](const Planar& rho) {
            const Eigensystem found(transposed(rho));
            Planar slope = transposed(
                found.with_values([&](Index i) { return -(i == 0 || found.values[i] < 0); }));
            return Tangent{overlap(slope, rho), std::move(slope)};
          }};
}

// At the best settings (Horodecki et al., Phys. Lett. A 200, 340).
inline Measure chsh() {
  const auto pauli = [](Index axis, Index i, Index j) {
    if (axis == 2) return Complex((i == j) * (1 - 2 * i));
    return Complex(i != j) * (axis == 0 ? 1 : Complex(0, i - j));
  };
  std::vector<Planar> products(9, Planar(4));
  for (Index k = 0; k < 9 * 16; ++k) {
    const Index pair = k / 16, i = k % 4, j = k / 4 % 4;
    products[pair].set(i, j, pauli(pair % 3, i / 2, j / 2) * pauli(pair / 3, i % 2, j % 2));
  }
  const auto tangent = [products](const Planar& rho) {
    Matrix correlations(3, 3);
    for (Index k = 0; k < 9; ++k) correlations(k) = overlap(products[k], rho);
    const auto [squares, axes] = spectrum_of(column_gram(correlations));
    const Matrix kept = product(correlations, gram(block_of(axes, 0, 1, 3, 2)));
    const double length = std::sqrt(std::max(squares[1] + squares[2], 1e-30));
    Planar slope(4);
    for (Index k = 0; k < 9; ++k) slope = plus(slope, 2 * kept(k) / length, products[k]);
    return Tangent{2 * length, std::move(slope)};
  };
  return {Measure::Shape::kKinked, 4, tangent};
}

}  // namespace rhobar::measures
