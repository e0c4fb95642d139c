// The benchmarks' data: GHZ states with 5% depolarising noise, in all Pauli settings.
#pragma once

#include <string>

#include "rhobar/model/pauli.hpp"
#include "rhobar/posterior/compile.hpp"

namespace rhobar::bench {

struct Problem {
  std::string name;
  Model model;
};

inline Draw truth(const Model& model) {
  const Index last = model.dimension() - 1;
  ComplexMatrix ghz = ComplexMatrix::Zero(last + 1, last + 1);
  ghz(0, 0) = ghz(0, last) = ghz(last, 0) = ghz(last, last) = 0.5;
  return {depolarised(ghz, 0.05), Apparatus(model).layout().start()};
}

inline Model with_counts(Model model, double shots) {
  Matrix counts = model.counts;
  const RowMatrix shares = compile(model)->predictor()->predict(truth(model)).shares;
  std::mt19937_64 engine(1);
  for (Index setting = 0; setting < counts.rows(); ++setting) {
    for (Index pattern = 0; pattern < counts.cols(); ++pattern) {
      const double mean = shots * shares(setting, pattern);
      if (mean > 0) counts(setting, pattern) = std::poisson_distribution<int>(mean)(engine);
    }
  }
  model.counts = counts;
  return model;
}

// 1,000 shots per setting; with loss, efficiencies of a half and about 1,000 full coincidences.
inline std::vector<Problem> problems(Index most_qubits) {
  std::vector<Problem> all;
  for (Index qubits = 1; qubits <= most_qubits; ++qubits) {
    const std::string name = std::to_string(qubits) + (qubits == 1 ? " qubit" : " qubits");
    all.push_back({name, with_counts(pauli_model(qubits), 1000)});
    if (qubits < 2 || qubits > 4) continue;
    Model lossy = pauli_model(qubits, true);
    all.push_back({name + ", lossy", with_counts(lossy, 1000 << qubits)});
    lossy.efficiencies = Efficiencies::kPerSetting;
    if (qubits == 2) all.push_back({name + ", lossy, per-setting", with_counts(lossy, 1e5)});
  }
  return all;
}

}  // namespace rhobar::bench
