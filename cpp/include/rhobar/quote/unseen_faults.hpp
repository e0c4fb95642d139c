// Typical faults that a model lacks and that its counts would not show, as the moves that they
// would give to the estimate of the state.
#pragma once

#include "rhobar/fit/linear_model.hpp"
#include "rhobar/quote/measure.hpp"
#include "rhobar/quote/tuning.hpp"
#include "rhobar/state/local_turn.hpp"

namespace rhobar {

struct UnseenFault {
  std::string name;
  Index draws = 0;
  std::vector<Planar> moves = {};  // Of the draws that would go unseen.
};

namespace detail {

inline Vector random_turn(Random& random) {
  return as_vector(
      product(generators(2, 3), as_column(kQuoteTuning.plate_turn * random.normal(3))));
}

// Such errors turn the projectors of one basis together, so that they still sum as they should.
inline void turn_plates(Party& party, Random& random) {
  if (party.dimension() != 2) return;
  const Vector of_frame = random_turn(random);
  std::vector<std::pair<Planar, Vector>> of_basis;
  for (Index m = 0; m < party.measurements(); ++m) {
    const ComplexMatrix& first = party.effects[m * party.outcomes];
    const Planar axis =
        plus(Planar(first), -(first(0, 0) + first(1, 1)).real(), Planar(maximally_mixed(2)));
    auto basis = std::find_if(of_basis.begin(), of_basis.end(), [&](const auto& other) {
      return std::pow(overlap(axis, other.first), 2) >
             0.99 * overlap(axis, axis) * overlap(other.first, other.first);
    });
    if (basis == of_basis.end())
      basis = of_basis.insert(basis, {axis, of_frame + random_turn(random)});
    for (Index o = 0; o < party.outcomes; ++o)
      turn_state(party.effects[m * party.outcomes + o], basis->second.data(), 2, 1, true);
  }
}

inline void leak(Party& party, Random&) {
  const Index d = party.dimension();
  const double share = kQuoteTuning.leakage * d / (d - 1) * (party.detectors > 0);
  for (ComplexMatrix& effect : party.effects) {
    const Planar white(maximally_mixed(d)), own(effect);
    effect = plus(scaled(own, 1 - share), share * d * overlap(own, white), white).matrix();
  }
}

class UnseenFaults {
 public:
  UnseenFaults(const LinearModel& model, Monitor& monitor)
      : model_(model), line_(model.line()), surface_(line_.surface()), monitor_(monitor) {}

  std::vector<UnseenFault> all() && {
    const Model& model = surface_.model();
    // Faults are weighed only where the slopes can be held.
    const bool is_small = surface_.is_dense();
    const Index draws =
        model_.has_slopes() ? kQuoteTuning.faults_drawn : kQuoteTuning.faults_drawn_if_large;
    if (std::none_of(model.imperfections.begin(), model.imperfections.end(),
                     [](const Imperfection& stated) { return stated.flaw == Flaw::kTurn; }))
      add_to_effects("plate_zeros", draws, turn_plates);
    add_to_effects("leakage", 1, leak);
    for (const FaultKind& kind : surface_.compiled().fault_kinds()) {
      const bool is_held = std::any_of(model.faults.begin(), model.faults.end(),
                                       [&](const Fault& fault) { return fault.name == kind.name; });
      if (is_small && !is_held && kind.chance > 0 && kind.reach != FaultKind::Reach::kOneCount &&
          !(kind.moves_totals && model.has_fixed_totals()))
        add_term({kind.name, kind.typical, {}, 1e-9, true}, draws);
    }
    return std::move(all_);
  }

 private:
  void add_to_effects(const char* name, Index draws, void (*change)(Party&, Random&)) {
    all_.push_back({name, draws});
    for (Index k = 0; k < draws && !monitor_.cancelled(); ++k) {
      Model model = surface_.model();
      for (Party& party : model.parties) change(party, random_);
      const auto faulty = surface_.compiled().compile_another(std::move(model));
      add(faulty->predictor()->respond(line_.point().draw), Planar(line_.point().draw.rho.rows()));
    }
  }

  void add_term(const Fault& fault, Index draws) {
    if (surface_.compiled().unknowns_of(fault).first == 0) return;
    std::vector<Fault> faults = surface_.model().faults;
    faults.push_back(fault);
    const auto faulty = settled(surface_.compiled(), std::move(faults));
    const std::unique_ptr<Predictor> predictor = faulty->predictor();
    Draw draw = carried(line_.point().draw, surface_.compiled(), *faulty);
    const Planar before(faulty->reported(draw));
    all_.push_back({fault.name, draws});
    for (Index k = 0; k < draws && !monitor_.cancelled(); ++k) {
      for (const Part& part : faulty->parts()) {
        if (part.name == fault.name)
          random_.fill_normal(&draw.apparatus[part.span.first], part.span.size);
      }
      add(predictor->respond(draw), plus(Planar(faulty->reported(draw)), -1, before));
    }
  }

  // `truth` is what the fault does to the state that should be reported.
  void add(const Prediction& faulty, const Planar& truth) {
    const FitPoint& point = line_.point();
    const NormalEquations& equations = model_.equations();
    Vector change = line_.means_of(faulty);
    const Vector rescale =
        surface_.ratio_by_rate([&](Index k) { return std::pair{point.means[k], change[k]}; });
    surface_.for_each_cell(
        [&](Index k, Index row) { change[k] = change[k] * rescale[row] - point.means[k]; });
    const Vector weighted = equations.standardiser().weighted(change);
    const Vector slope = equations.gradient(weighted);
    const Vector move = equations.solve(slope, until_settled(), monitor_).x;
    const double misfit = dot(weighted, change) - dot(slope, move);
    const double freedom = std::max<Index>(surface_.cells() - line_.entries(), 0);
    // A solver that stops early leaves a misfit of its own.
    const double unsolved = model_.has_slopes() ? 0 : 0.01 * dot(slope, move);
    if (misfit - unsolved <
        kQuoteTuning.deviations_seen * std::sqrt(2 * freedom) + kQuoteTuning.least_seen)
      all_.back().moves.push_back(plus(line_.axes().matrix(move.data()), -1, truth));
  }

  const LinearModel& model_;
  const Linearised& line_;
  const Surface& surface_;
  Monitor& monitor_;
  Random random_{0, 4};
  std::vector<UnseenFault> all_;
};

}  // namespace detail

inline std::vector<UnseenFault> unseen_faults(const LinearModel& model, Monitor& monitor) {
  return detail::UnseenFaults(model, monitor).all();
}

}  // namespace rhobar
