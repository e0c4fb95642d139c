// One effect of the apparatus: its unknowns, their prior, and what they do to one table.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "rhobar/apparatus/tables.hpp"
#include "rhobar/model/model.hpp"
#include "rhobar/parameters/owner.hpp"

namespace rhobar {

// What a term works on.
struct Flow {
  const double* values;     // Its own unknowns.
  Rows rows;                // Those to work on. Any others have no slope.
  const LaneTable& before;  // Its stage's table as the term found it,
  LaneTable& table;         // and as the term leaves it. It starts as a copy of `before`.
  // A term on the patterns may read the finished effects and efficiencies, and add to their slopes.
  Tables& tables;
};

// Tr(ρ effect) to a power.
struct Factor {
  ComplexMatrix effect;
  double power;
};

// The counts fix an unknown only in its product with these factors.
using Reach = std::vector<Factor>;

// Slopes that are kept apart by row, with a column for each unknown.
struct RowSlopes {
  double* data = nullptr;
  Index settings = 0, stride = 0;

  double* column(Index unknown) const { return data + unknown * stride; }
};

// All chains share one instance, so it holds no buffers.
class Term : public Owner {
 public:
  virtual Stage stage() const = 0;

  // Scale the table or add to it. Other terms may have acted first.
  virtual void act(const Flow& flow) const = 0;

  // Turns `slope` from that in flow.table into that in flow.before, and adds to `gradient`.
  virtual void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const = 0;

  // The same, but it adds each row's part of the gradient to that row of `slopes`.
  virtual void pull_back_rows(const Flow& flow, LaneTable& slope, RowSlopes slopes,
                              Index unknowns) const {
    if (unknowns == 0) return pull_back(flow, slope, nullptr);
    LaneTable alone(slopes.settings, slope.items());
    Vector gradient = Vector::Constant(unknowns, 0);
    for (Index row = 0; row < slopes.settings; ++row) {
      for (Index j = 0; j < slope.items(); ++j) alone.entry(row, j) = slope.entry(row, j);
      pull_back({flow.values, Rows::holding(row), flow.before, flow.table, flow.tables}, alone,
                gradient.data());
      for (Index j = 0; j < slope.items(); ++j)
        slope.entry(row, j) = std::exchange(alone.entry(row, j), 0);
      for (Index k = 0; k < unknowns; ++k) slopes.column(k)[row] += std::exchange(gradient[k], 0);
    }
  }

  // The log-likelihood of a calibration, which unlike a prior counts in a maximum too.
  // Adds to `gradient`.
  virtual double log_side_measurement(const double* /*values*/, double* /*gradient*/) const {
    return 0;
  }

  // The one setting that an unknown touches, if so. It saves the paper's sampler the others.
  virtual std::optional<Index> setting_of(Index /*entry*/) const { return std::nullopt; }

  // False promises to treat alike any settings that make the same measurements, and to be linear
  // in their exposure. Repeated settings can then be summed.
  virtual bool tells_repeats_apart() const { return true; }

  // Whether the state to report differs from the model's, and the linear map from this to that.
  virtual bool moves_state() const { return false; }
  virtual void report(const double* /*values*/, ComplexMatrix& /*state*/, bool /*adjoint*/) const {}

  // In place of `outputs`, for those that depend on the state.
  virtual std::vector<Output> outputs_given(const RowMatrix& draws, const StateOfDraw&) const {
    return outputs(draws);
  }

  // One for each unknown, or none. The ridge sampler moves along what the counts leave free.
  virtual std::vector<Reach> reaches(const Model& /*model*/) const { return {}; }
};

using Terms = std::vector<std::unique_ptr<Term>>;

// Adds the terms of its kind that a model has.
using TermMaker = void (*)(const Model&, Terms&);

// Filled before main() starts, and constant from then on.
inline std::vector<TermMaker>& term_catalogue() {
  static std::vector<TermMaker> makers;
  return makers;
}

// A term's file ends with a call of this, or of `enrol_term` below.
inline bool enrol_terms(TermMaker maker) {
  term_catalogue().push_back(maker);
  return true;
}

// For a kind that a model has at most once. Its static `applies` and its constructor take the
// model.
template <class Kind>
bool enrol_term() {
  return enrol_terms([](const Model& model, Terms& terms) {
    if (Kind::applies(model)) terms.push_back(std::make_unique<Kind>(model));
  });
}

}  // namespace rhobar
