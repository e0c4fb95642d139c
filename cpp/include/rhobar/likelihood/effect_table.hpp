// The distinct joint effects of a run of neighbouring parties, as packed real rows.
#pragma once

#include <map>

#include "rhobar/model/model.hpp"
#include "rhobar/numeric/lane_table.hpp"
#include "rhobar/numeric/planar.hpp"
#include "rhobar/numeric/sparse_product.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

inline ComplexMatrix kronecker(const ComplexMatrix& left, const ComplexMatrix& right) {
  const Index inner = right.rows(), size = left.rows() * inner;
  ComplexMatrix result(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      result(i, j) = left(i / inner, j / inner) * right(i % inner, j % inner);
    }
  }
  return result;
}

struct EffectTable {
  Index dimension = 1, outcomes = 1;
  SparseRows rows;
  std::vector<Index> first_row;  // For each setting; its other outcomes follow.

  // Over the parties in [first, last). An empty run has the one effect 1.
  EffectTable(const Model& model, Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      dimension *= model.parties[k].dimension();
      outcomes *= model.parties[k].outcomes;
    }
    std::map<std::vector<int>, Index> seen;
    rows = SparseRows(dimension * dimension);
    Vector packed(dimension * dimension);
    for (Index setting = 0; setting < model.settings(); ++setting) {
      std::vector<int> choices;
      for (Index k = first; k < last; ++k) choices.push_back(model.choices(setting, k));
      const auto [place, is_new] = seen.try_emplace(choices, rows.rows());
      first_row.push_back(place->second);
      for (Index outcome = 0; is_new && outcome < outcomes; ++outcome) {
        pack_state(joint_effect(model, first, last, setting, outcome), dimension, packed.data());
        rows.add_row(packed);
      }
    }
  }

 private:
  static ComplexMatrix joint_effect(const Model& model, Index first, Index last, Index setting,
                                    Index outcome) {
    ComplexMatrix effect = maximally_mixed(1);
    for (Index k = last - 1; k >= first; --k) {
      const Party& party = model.parties[k];
      const Index local = model.choices(setting, k) * party.outcomes + outcome % party.outcomes;
      effect = kronecker(party.effects[local], effect);
      outcome /= party.outcomes;
    }
    return effect;
  }
};

// Turns derivatives by the real and imaginary parts of the lower triangle of ρ into the
// Hermitian slope G with df = Tr(G dρ).
inline void complete_slope(Planar& slope) {
  for (Index j = 0; j < slope.size(); ++j) {
    slope.imag(j, j) = 0;
    for (Index i = j + 1; i < slope.size(); ++i) {
      slope.real(j, i) = slope.real(i, j) *= 0.5;
      slope.imag(j, i) = -(slope.imag(i, j) *= 0.5);
    }
  }
}

}  // namespace rhobar
