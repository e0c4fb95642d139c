// The usual experiment, ready made: qubits measured in every product of Z, X and Y.
#pragma once

#include "rhobar/model/model.hpp"

namespace rhobar {

// Outcome 0 of each basis is its +1 eigenstate.
inline Party pauli_party() {
  Party party;
  const Complex i(0, 1);
  for (const auto& [z, below] : {std::pair<double, Complex>{1, 0}, {0, 1}, {0, i}}) {
    for (const double sign : {0.5, -0.5}) {
      ComplexMatrix effect(2, 2);
      effect(0, 0) = 0.5 + sign * z;
      effect(1, 1) = 0.5 - sign * z;
      effect(1, 0) = sign * below;
      effect(0, 1) = sign * std::conj(below);
      party.effects.push_back(effect);
    }
  }
  return party;
}

// The settings run ZZ, ZX, ZY, XZ, ..., and the counts are left at zero for the caller to fill.
// With `records_loss` the efficiencies are shared and unknown, and so is the number of pairs.
inline Model pauli_model(Index qubits, bool records_loss = false) {
  Model model;
  model.parties.assign(qubits, pauli_party());
  Index settings = 1;
  for (Index k = 0; k < qubits; ++k) settings *= 3;
  model.choices.resize(settings, qubits);
  for (Index setting = 0; setting < settings; ++setting) {
    for (Index k = qubits - 1, rest = setting; k >= 0; --k, rest /= 3) {
      model.choices(setting, k) = static_cast<int>(rest % 3);
    }
  }
  model.records_loss = records_loss;
  model.counts.setZero(settings, model.patterns());
  model.weights.setOnes(settings, model.patterns());
  if (records_loss) {
    model.efficiencies = Efficiencies::kShared;
    model.weights.col(model.patterns() - 1).setZero();
  }
  return model;
}

}  // namespace rhobar
