// Orthonormal coordinates for a Hermitian matrix: its packed entries in some basis, with those off
// the diagonal times √2.
#pragma once

#include <numbers>

#include "rhobar/model/model.hpp"
#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

struct Eigensystem {
  Vector values;  // Ascending.
  Planar vectors;

  explicit Eigensystem(const Planar& hermitian) {
    HermitianSpectrum spectrum(hermitian.size());
    spectrum.compute(hermitian, true);
    values = spectrum.values();
    vectors = spectrum.vectors();
  }

  // The matrix whose eigenvalue i is value(i).
  template <class Value>
  Planar with_values(Value value) const {
    Planar scaled = vectors;
    for (Index j = 0; j < values.size(); ++j) {
      const double factor = value(j);
      for (Index i = 0; i < values.size(); ++i) scaled.set(i, j, factor * scaled(i, j));
    }
    return scaled * vectors.adjoint();
  }
};

// left + factor × right.
inline Planar plus(Planar left, double factor, const Planar& right) {
  add_multiple(factor, right.values().data(), right.values().size(), left.values().data());
  return left;
}

// Of the Hermitian part.
inline Vector coordinates_of(const Planar& matrix) {
  const Index d = matrix.size();
  Vector result(d * d);
  pack_state(
      [&](Index i, Index j) {
        return (matrix(i, j) + std::conj(matrix(j, i))) * (i == j ? 0.5 : 1 / std::numbers::sqrt2);
      },
      d, result.data());
  return result;
}

inline Planar matrix_of(const double* coordinates, Index d) {
  ComplexMatrix matrix = unpack_state(coordinates, d);
  for (Index k = 0; k < d * d; ++k) matrix(k) /= k % (d + 1) == 0 ? 1 : std::numbers::sqrt2;
  return Planar(matrix);
}

class StateAxes {
 public:
  // With no basis, the laboratory's.
  explicit StateAxes(const Model& model, Planar basis = Planar())
      : d_(model.dimension()),
        inputs_(model.preserves_trace ? model.input_dimension() : 1),
        basis_(std::move(basis)),
        adjoint_(basis_.adjoint()) {}

  Index size() const { return d_ * d_; }
  bool is_turned() const { return basis_.size() > 0; }

  Planar to_basis(const Planar& lab) const { return is_turned() ? adjoint_ * lab * basis_ : lab; }
  Planar to_lab(const Planar& own) const { return is_turned() ? basis_ * own * adjoint_ : own; }
  Planar vectors_to_lab(const Planar& own) const { return is_turned() ? basis_ * own : own; }

  Vector coordinates(const ComplexMatrix& lab) const {
    return coordinates_of(to_basis(Planar(lab)));
  }
  Planar matrix(const double* coordinates) const { return to_lab(matrix_of(coordinates, d_)); }

  // The matrix of one coordinate.
  ComplexMatrix axis(Index place) const {
    const auto [i, j, imaginary] = packed_part(place, d_);
    const Complex factor = i == j ? 0.5 : (imaginary ? Complex(0, 1) : 1) / std::numbers::sqrt2;
    const auto entry = [&](Index row, Index column) {
      return is_turned() ? basis_(row, column) : Complex(row == column);
    };
    ComplexMatrix result(d_, d_);
    for (Index b = 0; b < d_; ++b) {
      const Complex first = factor * std::conj(entry(b, j)),
                    second = std::conj(factor * entry(b, i));
      for (Index a = 0; a < d_; ++a) result(a, b) = entry(a, i) * first + entry(a, j) * second;
    }
    return result;
  }

  // The part of a matrix that would change the trace, or a channel's marginal on its input. Over
  // the dimension of the output, this is that marginal ⊗ 1.
  Planar forbidden_part(const Planar& lab) const {
    const Index outputs = d_ / inputs_;
    Planar result(d_);
    for (Index a = 0; a < d_; a += outputs) {
      for (Index b = 0; b < d_; b += outputs) {
        Complex sum = 0;
        for (Index k = 0; k < outputs; ++k) sum += lab(a + k, b + k);
        for (Index k = 0; k < outputs; ++k)
          result.set(a + k, b + k, sum / static_cast<double>(outputs));
      }
    }
    return result;
  }

  // Takes that part out of the leading coordinates.
  void project(Vector& move) const {
    const Vector part = coordinates_of(to_basis(forbidden_part(matrix(move.data()))));
    add_multiple(-1, part.data(), size(), move.data());
  }

  // Orthonormal columns that span those parts.
  Matrix constraints() const {
    const Index outputs = d_ / inputs_;
    Matrix result(size(), inputs_ * inputs_);
    for (Index k = 0; k < result.cols(); ++k) {
      Vector unit = Vector::Constant(result.cols(), 0);
      unit[k] = 1 / std::sqrt(outputs);
      const Planar small = matrix_of(unit.data(), inputs_);
      Planar whole(d_);
      for (Index i = 0; i < d_; ++i) {
        for (Index j = i % outputs; j < d_; j += outputs)
          whole.set(i, j, small(i / outputs, j / outputs));
      }
      std::copy_n(coordinates_of(to_basis(whole)).data(), size(), &result(0, k));
    }
    return result;
  }

  // How hard a slope G presses against positivity: its Lagrange multiplier, less G.
  Planar pressure(const Planar& rho, const Planar& slope) const {
    Planar multiplier = forbidden_part(plus(slope * rho, 1, rho * slope));
    multiplier.values() *= 0.5 * d_;
    return plus(multiplier, -1, slope);
  }

 private:
  Index d_, inputs_;
  Planar basis_, adjoint_;
};

}  // namespace rhobar
