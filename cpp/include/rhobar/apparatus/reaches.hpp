// The probabilities with which an efficiency trades, in a model without inputs.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/likelihood/effect_table.hpp"

namespace rhobar {

// One party's outcome as an effect on all parties, summed over some settings.
inline ComplexMatrix local_effect(const Model& model, Index k, Index outcome, Span settings) {
  const Party& party = model.parties[k];
  ComplexMatrix sum = Planar(party.dimension()).matrix();
  for (Index setting = settings.first; setting < settings.first + settings.size; ++setting) {
    const ComplexMatrix& effect =
        party.effects[model.choices(setting, k) * party.outcomes + outcome];
    for (Index i = 0; i < sum.size(); ++i) sum(i) += effect(i);
  }
  const std::vector<Index> sizes = model.dimensions();
  const Index before = product_of({sizes.begin(), sizes.begin() + k});
  return kronecker(kronecker(identity_matrix(before), sum),
                   identity_matrix(model.dimension() / before / sum.rows()));
}

// Singles fix N η p for each detector, and coincidences then fix the number emitted, N, in
// proportion to a joint probability over the product of the parties' own. That ratio is free where
// a detector is dead. This is its mean over one setting's coincidences, or nothing if N is known.
inline Reach emission_reach(const Model& model, Index setting) {
  const Index parties = std::ssize(model.parties), last = model.patterns() - 1;
  if (!model.records_loss || model.constant_source || parties < 2 ||
      model.weights(setting, last) > 0)
    return {};
  double total = 0;
  for (Index j = 0; j < last; ++j) total += model.has_loss(j) ? 0 : model.counts(setting, j);
  Reach reach;
  for (Index j = 0; j < last; ++j) {
    if (model.has_loss(j) || model.counts(setting, j) == 0) continue;
    const double power = model.counts(setting, j) / total / (parties - 1);
    ComplexMatrix joint = maximally_mixed(1);
    for (Index k = parties - 1, rest = j; k >= 0; rest /= model.parties[k--].detectors + 1) {
      const Party& party = model.parties[k];
      const Index outcome = rest % (party.detectors + 1);
      joint = kronecker(party.effects[model.choices(setting, k) * party.outcomes + outcome], joint);
      reach.push_back({local_effect(model, k, outcome, {setting, 1}), -power});
    }
    reach.push_back({joint, power});
  }
  return reach;
}

}  // namespace rhobar
