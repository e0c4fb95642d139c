// A fault that turns each party's effects. Its channels are the packed generator H of each party.
// The turn is a product of one for each entry of H, so it is exp(−iH) to first order and always
// unitary.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"
#include "rhobar/state/local_turn.hpp"
#include "rhobar/state/packed_turn.hpp"

namespace rhobar {

class TurnTerm : public FaultTerm {
 public:
  explicit TurnTerm(const FaultPlan& plan) : FaultTerm(plan), dimensions_(plan.model.dimensions()) {
    Index channel = 0, first_item = 0;
    for (const Party& party : plan.model.parties) {
      const Index entries = party.effects[0].size();
      for (Index k = 0; k < entries; ++k, ++channel) {
        if (plan.errors.channels[channel][0] == Errors::kNone) continue;
        steps_.push_back({{k, party.dimension()}, channel, first_item, party.outcomes, entries});
      }
      first_item += party.outcomes * entries;
    }
  }

  Stage stage() const final { return Stage::kEffects; }

 protected:
  const std::vector<Index>& dimensions() const { return dimensions_; }

  // As turn_state, from a packed H for each party.
  void turn_parties(ComplexMatrix& state, const double* packed, bool adjoint) const {
    Index after = state.rows();
    for (const Index d : dimensions_) {
      turn_state(state, packed, d, after /= d, adjoint);
      packed += d * d;
    }
  }

 private:
  struct Step {
    PackedTurn turn;
    Index channel, first_item, outcomes, entries;
  };

  RHOBAR_HOT void distort(const Flow& flow, const LaneTable& felt) const final {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (const auto& [turn, channel, first_item, outcomes, entries] : steps_) {
        const PackedTurn::Angle angle(felt(block, channel));
        for (Index i = 0; i < outcomes; ++i)
          turn.apply(angle, &flow.table(block, first_item + i * entries));
      }
    }
  }

  RHOBAR_HOT void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                                 LaneTable& by_felt) const final {
    LaneTable unwound = flow.table;
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
        const PackedTurn::Angle angle(felt(block, step->channel));
        for (Index i = 0, item = step->first_item; i < step->outcomes; ++i, item += step->entries) {
          by_felt(block, step->channel) +=
              step->turn.undo(angle, &unwound(block, item), &slope(block, item));
        }
      }
    }
  }

  std::vector<Index> dimensions_;
  std::vector<Step> steps_;
};

}  // namespace rhobar
