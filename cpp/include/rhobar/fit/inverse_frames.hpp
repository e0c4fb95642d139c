// The product of each party's inverse frame operator. It stands in cheaply for the inverse of the
// information on ρ, and is that inverse where all products are measured with equal weights.
#pragma once

#include "rhobar/fit/arrow.hpp"
#include "rhobar/fit/state_axes.hpp"

namespace rhobar {

class InverseFrames {
 public:
  explicit InverseFrames(const Model& model) : dimensions_(model.dimensions()) {
    constexpr Index kLargest =
        16;  // Beyond it, a party's frame takes longer to invert than it saves.
    for (Index k = 0; k < std::ssize(model.parties); ++k)
      inverses_.push_back(dimensions_[k] > kLargest ? ComplexMatrix() : inverse_of(model, k));
  }

  RHOBAR_HOT ComplexMatrix operator()(ComplexMatrix matrix) const {
    const Index size = matrix.rows();
    Index after = size;
    for (Index k = 0; k < std::ssize(dimensions_); ++k) {
      const Index d = dimensions_[k];
      after /= d;
      if (inverses_[k].size() == 0) continue;
      std::vector<Index> starts, offsets;
      for (Index i = 0; i < size; ++i) {
        if (i / after % d == 0) starts.push_back(i);
      }
      for (Index p = 0; p < d * d; ++p) offsets.push_back((p % d + p / d * size) * after);
      std::vector<Complex> given(d * d);
      for (const Index column : starts) {
        for (const Index row : starts) {
          Complex* corner = &matrix(row, column);
          for (Index p = 0; p < d * d; ++p) given[p] = std::exchange(corner[offsets[p]], 0);
          for (Index q = 0; q < d * d; ++q) {
            for (Index p = 0; p < d * d; ++p) corner[offsets[p]] += inverses_[k](p, q) * given[q];
          }
        }
      }
    }
    return matrix;
  }

 private:
  // It acts on a matrix's entries, column by column.
  static ComplexMatrix inverse_of(const Model& model, Index k) {
    const Party& party = model.parties[k];
    const Index d = party.dimension(), n = d * d;
    std::vector<double> uses(party.measurements());
    for (Index row = 0; row < model.settings(); ++row)
      uses[model.choices(row, k)] += 1.0 / model.settings();
    Matrix effects(n, party.effects.size());
    for (Index e = 0; e < effects.cols(); ++e) {
      const Vector own = coordinates_of(Planar(party.effects[e]));
      double trace = 1e-12;
      for (Index i = 0; i < d; ++i) trace += party.effects[e](i, i).real();
      for (Index p = 0; p < n; ++p)
        effects(p, e) = own[p] * std::sqrt(uses[e / party.outcomes] / trace);
    }
    const auto [values, vectors] = spectrum_of(gram(effects));
    ComplexMatrix result = ComplexMatrix::Zero(n, n);
    for (Index a = 0; a < n; ++a) {
      // A direction that nothing measures must not be magnified, or rounding would grow along it.
      const double value =
          values[a] > 1e-9 * values[n - 1] ? values[a] : std::max(values[n - 1], 1e-12);
      const ComplexMatrix axis = matrix_of(&vectors(0, a), d).matrix();
      for (Index q = 0; q < n; ++q) {
        const Complex factor = std::conj(axis(q)) / value;
        for (Index p = 0; p < n; ++p) result(p, q) += axis(p) * factor;
      }
    }
    return result;
  }

  std::vector<Index> dimensions_;
  std::vector<ComplexMatrix> inverses_;
};

}  // namespace rhobar
