// The terms of Model::imperfections, which act as faults do, but through the caller's own map.
#pragma once

#include "rhobar/apparatus/faults/misalignment.hpp"
#include "rhobar/apparatus/faults/pairing.hpp"
#include "rhobar/apparatus/faults/throughput.hpp"
#include "rhobar/apparatus/faults/unpaired.hpp"
#include "rhobar/apparatus/rate_term.hpp"

namespace rhobar {

class StatedTurns final : public Misalignment {
 public:
  StatedTurns(const FaultPlan& plan, const Matrix& frame) : Misalignment(plan), frame_(frame) {}

  bool moves_state() const override { return frame_.size() > 0; }

  void report(const double* values, ComplexMatrix& state, bool adjoint) const override {
    Vector turn = Vector::Constant(frame_.rows(), 0);
    for (Index k = 0; k < frame_.cols(); ++k)
      add_multiple(size() * values[k], &frame_(0, k), turn.size(), turn.data());
    turn_parties(state, turn.data(), !adjoint);
  }

 private:
  Matrix frame_;
};

inline std::unique_ptr<Term> term_of(const Model& model, const Imperfection& given) {
  const auto plan = [&](Errors errors, bool is_by_row) {
    if (given.map.size() > 0) errors.map = given.map;
    return FaultPlan{
        model, {given.name, given.size}, given.typical_size, std::move(errors), is_by_row};
  };
  switch (given.flaw) {
    case Flaw::kTurn:
      return std::make_unique<StatedTurns>(plan(Misalignment::places_in(model), false),
                                           given.frame);
    case Flaw::kThroughput:
      return std::make_unique<Throughput>(plan(Throughput::places_in(model), false));
    case Flaw::kUnpaired:
      return std::make_unique<Unpaired>(plan(Unpaired::places_in(model), false));
    case Flaw::kPairing:
      return std::make_unique<Pairing>(plan(errors_by_row(model), true));
    default:
      return std::make_unique<RateTerm>(plan(errors_by_row(model), true));
  }
}

// In the order of the flaws, since unpaired light drifts with the source.
inline const bool kStatedErrorsEnrolled = enrol_terms([](const Model& model, Terms& terms) {
  for (int flaw = 0; flaw <= static_cast<int>(Flaw::kDrift); ++flaw) {
    for (const Imperfection& given : model.imperfections) {
      if (static_cast<int>(given.flaw) == flaw) terms.push_back(term_of(model, given));
    }
  }
});

}  // namespace rhobar
