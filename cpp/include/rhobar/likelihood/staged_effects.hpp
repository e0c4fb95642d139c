// Multiplies by a table of effects, or by its transpose. The table of three or more parties is far
// sparser as two stages: the effects of the first parties beside each packed unit of the rest, and
// then the mixtures of those units that are the rest's effects.
#pragma once

#include "rhobar/likelihood/effect_table.hpp"

namespace rhobar {

class StagedEffects {
 public:
  // `whole` is the table of the parties in [first, last).
  StagedEffects(const Model& model, Index first, Index last, const EffectTable& whole)
      : outer_(whole.rows) {
    if (last - first >= 3) {
      const Index middle = (first + last + 1) / 2;
      split(EffectTable(model, first, middle), EffectTable(model, middle, last), whole);
    }
    inner_transposed_ = inner_.transposed();
    outer_transposed_ = outer_.transposed();
  }

  void multiply(const RowMatrix& right, RowMatrix& scratch, RowMatrix& result) const {
    if (inner_.rows() == 0) return outer_.multiply(right, result);
    scratch.resize(inner_.rows(), right.cols());
    inner_.multiply(right, scratch);
    outer_.multiply(scratch, result);
  }

  void multiply_transposed(const RowMatrix& right, RowMatrix& scratch, RowMatrix& result) const {
    if (inner_.rows() == 0) return outer_transposed_.multiply(right, result);
    scratch.resize(inner_.rows(), right.cols());
    outer_transposed_.multiply(right, scratch);
    inner_transposed_.multiply(scratch, result);
  }

 private:
  void split(const EffectTable& head, const EffectTable& tail, const EffectTable& whole) {
    const Index units = tail.rows.cols();
    if (head.rows.rows() * units > whole.rows.rows()) return;  // The settings share too little.
    inner_ = SparseRows(whole.rows.cols());
    for (Index row = 0; row < head.rows.rows(); ++row) {
      Vector packed = Vector::Constant(head.rows.cols(), 0);
      for (const auto [column, value] : head.rows.row(row)) packed[column] = value;
      add_beside_units(unpack_state(packed.data(), head.dimension), tail.dimension);
    }
    outer_ = SparseRows(inner_.rows());
    for (Index setting = 0; setting < std::ssize(whole.first_row); ++setting) {
      if (whole.first_row[setting] < outer_.rows()) continue;
      for (Index outcome = 0; outcome < whole.outcomes; ++outcome) {
        const Index start = (head.first_row[setting] + outcome / tail.outcomes) * units;
        Vector mixture = Vector::Constant(inner_.rows(), 0);
        for (const auto [unit, value] :
             tail.rows.row(tail.first_row[setting] + outcome % tail.outcomes)) {
          mixture[start + unit] = value;
        }
        outer_.add_row(mixture);
      }
    }
  }

  void add_beside_units(const ComplexMatrix& effect, Index dimension) {
    Vector unit = Vector::Constant(dimension * dimension, 0), packed(inner_.cols());
    for (Index k = 0; k < unit.size(); ++k) {
      unit[k] = 1;
      const ComplexMatrix joint = kronecker(effect, unpack_state(unit.data(), dimension));
      pack_state(joint, joint.rows(), packed.data());
      inner_.add_row(packed);
      unit[k] = 0;
    }
  }

  SparseRows inner_, outer_, inner_transposed_,
      outer_transposed_;  // With one stage, it is the outer.
};

}  // namespace rhobar
