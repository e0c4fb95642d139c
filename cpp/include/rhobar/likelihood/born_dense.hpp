// Born probabilities as one dense matrix times ρ: the general form, and the fastest when small.
#pragma once

#include <memory>

#include "rhobar/likelihood/effect_table.hpp"
#include "rhobar/numeric/padded_matrix.hpp"

namespace rhobar {

class DenseBorn {
 public:
  explicit DenseBorn(const Model& model) {
    const EffectTable table(model, 0, std::ssize(model.parties));
    const LaneTable layout(model.settings(), table.outcomes);
    const Index d = table.dimension;
    Matrix matrix = Matrix::Zero(layout.size(), d * d);
    for (Index setting = 0; setting < model.settings(); ++setting) {
      for (Index outcome = 0; outcome < table.outcomes; ++outcome) {
        const Index row = table.first_row[setting] + outcome;
        for (const auto [column, value] : table.rows.row(row)) {
          const PackedPart part = packed_part(column, d);
          matrix(layout.offset(setting, outcome), column) =
              part.row == part.column ? value : 2 * value;
        }
      }
    }
    matrix_ = std::make_shared<const PaddedMatrix<double>>(matrix);
    const Planar state(d);
    for (Index k = 0; k < d * d; ++k) {
      const auto [i, j, imaginary] = packed_part(k, d);
      offsets_.push_back(imaginary ? state.imag_offset(i, j) : state.real_offset(i, j));
    }
    packed_.resize(d * d);
  }

  void apply(const Planar& state, LaneTable& probabilities) {
    for (Index k = 0; k < packed_.size(); ++k) packed_[k] = state.values()[offsets_[k]];
    matrix_->multiply(packed_.data(), probabilities.data());
  }

  void pull_back(const LaneTable& slopes, Planar& slope) {
    matrix_->multiply_transposed(slopes.data(), packed_.data());
    for (Index k = 0; k < packed_.size(); ++k) slope.values()[offsets_[k]] = packed_[k];
    complete_slope(slope);
  }

 private:
  std::shared_ptr<const PaddedMatrix<double>> matrix_;  // Chains share it.
  std::vector<Index> offsets_;
  Vector packed_;
};

}  // namespace rhobar
