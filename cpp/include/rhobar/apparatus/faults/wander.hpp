// The state wanders during the run: a random walk of local turns, in the order of the rows. The
// state that is reported is the mean over the run. Of a process, only the output turns.
#pragma once

#include "rhobar/apparatus/turn_term.hpp"

namespace rhobar {

// A phase turns about Z alone. The two kinds share the chance of one fault.
template <bool kPhase>
class Wander final : public TurnTerm {
 public:
  static FaultKind kind() {
    return {.name = kPhase ? "phase_wander" : "wander",
            .typical = kPhase ? 0.05 : 0.03,
            .largest = kPhase ? 0.7 : 0.2,
            .chance = 0.02,
            .moves_totals = false};
  }

  static Errors errors_in(const Model& model, const Fault&) {
    // Enough for every row of two qubits' 36 projectors.
    constexpr Index kMostUnknowns = kPhase ? 72 : 216;
    Index axes = 0;
    for (const Party& party : model.detected()) axes += axes_of(party.dimension());
    const Walk walk(model, kMostUnknowns / axes);
    Errors errors;
    if (walk.is_empty()) return errors;
    for (const Party& party : model.parties) {
      const Index d = party.dimension(), steps = party.detectors > 0 ? walk.steps() : 0;
      errors.add(model, steps, d * d, walk);
      if (steps > 0) errors.add_to_map(kronecker_product(walk.modes(), generators(d, axes_of(d))));
      for (Index k = 0; kPhase && k < d * d; ++k) {
        if (k % (d + 1) != 0) errors.channels.rbegin()[k].assign(model.settings(), Errors::kNone);
      }
    }
    return errors;
  }

  using TurnTerm::TurnTerm;

  bool moves_state() const override { return true; }

  void report(const double* values, ComplexMatrix& state, bool adjoint) const override {
    const LaneTable turns = felt(values);
    const ComplexMatrix given = state;
    ComplexMatrix turned;
    state.setZero();
    for (Index first = 0, last = 0; first < settings(); first = last) {
      const Vector own = turn_in(turns, first);
      last = first + 1;
      while (last < settings() &&
             std::equal(own.data(), own.data() + own.size(), turn_in(turns, last).data()))
        ++last;
      turn_parties(turned = given, own.data(), adjoint);
      add_multiple((last - first) / static_cast<double>(settings()),
                   reinterpret_cast<const double*>(turned.data()), 2 * state.size(),
                   reinterpret_cast<double*>(state.data()));
    }
  }

  // The parties' angles are added in quadrature.
  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return output(draws, "Turn of the state", "degrees on the Bloch sphere",
                  {"setting", settings()}, [&](const double* values, double* row) {
                    const LaneTable turns = felt(values);
                    for (Index i = 0; i < settings(); ++i) row[i] = degrees_of(turn_in(turns, i));
                  });
  }

 private:
  static Index axes_of(Index d) { return kPhase ? d - 1 : d * d - 1; }

  Vector turn_in(const LaneTable& turns, Index row) const {
    Vector own(channels());
    for (Index k = 0; k < channels(); ++k) own[k] = turns.entry(row, k);
    return own;
  }

  double degrees_of(const Vector& turn) const {
    double squares = 0;
    Index first = 0;
    for (const Index d : dimensions()) {
      squares += std::pow(degrees_of_turn(turn.data() + first, d), 2);
      first += d * d;
    }
    return std::sqrt(squares);
  }
};

inline const bool kWandersEnrolled = enrol_fault<Wander<false>>() && enrol_fault<Wander<true>>();

}  // namespace rhobar
