// Born probabilities when the effects depend on unknowns, so that nothing can be tabulated.
// The state is contracted with one party's effects after another, a block of settings at a time.
#pragma once

#include <memory>

#include "rhobar/likelihood/effect_table.hpp"
#include "rhobar/likelihood/product_basis.hpp"

namespace rhobar {

// The table of Stage::kEffects.
inline LaneTable packed_effects(const Model& model) {
  Index items = 0;
  for (const Party& party : model.parties) items += party.outcomes * party.effects[0].size();
  LaneTable table(model.settings(), items);
  Vector row(items);
  for (Index setting = 0; setting < model.settings(); ++setting) {
    double* packed = row.data();
    for (Index k = 0; k < std::ssize(model.parties); ++k) {
      const Party& party = model.parties[k];
      for (Index outcome = 0; outcome < party.outcomes; ++outcome) {
        const auto& effect = party.effects[model.choices(setting, k) * party.outcomes + outcome];
        pack_state(effect, effect.rows(), packed);
        packed += effect.size();
      }
    }
    for (Index item = 0; item < items; ++item) table.entry(setting, item) = row[item];
  }
  return table;
}

class VaryingBorn {
 public:
  explicit VaryingBorn(const Model& model) : sums_(list_sums(model)) {
    Index before = 1, after = model.dimension() * model.dimension(), first_item = 0;
    for (const Party& party : model.parties) {
      const Index entries = party.effects[0].size();
      inputs_.emplace_back(1, before * after);
      after /= entries;
      steps_.push_back({party.outcomes, entries, first_item, before, after});
      before *= party.outcomes;
      first_item += party.outcomes * entries;
    }
    input_slopes_ = inputs_;
  }

  RHOBAR_HOT void set_state(const Planar& state) {
    inputs_[0].set_zero();
    for (const Sum& sum : *sums_)
      inputs_[0](0, sum.target) += sum.weight * state.values()[sum.source];
  }

  // For the state last set.
  RHOBAR_HOT void apply(const LaneTable& effects, Rows rows, LaneTable& probabilities) {
    for (Index block = rows.first; block < rows.last; ++block) {
      fill_inputs(effects, block);
      contract(steps_.back(), effects, block, inputs_.back(), probabilities.block(block));
    }
  }

  // Writes the Hermitian G with df = Tr(G dρ), and adds to `effect_slopes`.
  RHOBAR_HOT void pull_back(const LaneTable& effects, const LaneTable& slopes, Planar& state_slope,
                            LaneTable& effect_slopes) {
    input_slopes_[0].set_zero();
    for (Index block = 0; block < slopes.rows().last; ++block) {
      fill_inputs(effects, block);
      const double* out_slope = slopes.block(block);
      for (Index k = std::ssize(steps_) - 1; k >= 0; --k) {
        if (k > 0) input_slopes_[k].set_zero();
        const Lanes *own = &effects(block, steps_[k].first_item), *input = &inputs_[k](0, 0);
        Lanes *by_effect = &effect_slopes(block, steps_[k].first_item),
              *by_input = &input_slopes_[k](0, 0);
        const Index after = steps_[k].after;
        for_each_product(steps_[k], [=](Index item, Index in, Index out) {
          const Lanes effect = own[item];
          Lanes sum = 0;
          for (Index i = 0; i < after; ++i) {
            const Lanes slope = lanes_at(out_slope + (out + i) * kLanes);
            by_input[in + i] += effect * slope;
            sum += input[in + i] * slope;
          }
          by_effect[item] += sum;
        });
        out_slope = input_slopes_[k].data();
      }
    }
    state_slope.values().setZero();
    for (const Sum& sum : *sums_) {
      state_slope.values()[sum.source] += sum.weight * input_slopes_[0](0, sum.target).sum();
    }
    complete_slope(state_slope);
  }

 private:
  // One term of one coefficient of the state.
  struct Sum {
    Index target, source;
    double weight;
  };

  // Takes before × entries × after registers to before × outcomes × after.
  struct Step {
    Index outcomes, entries, first_item, before, after;
  };

  static std::shared_ptr<const std::vector<Sum>> list_sums(const Model& model) {
    const Planar state(model.dimension());
    const std::vector<Index> dimensions = model.dimensions();
    std::vector<Index> places(dimensions.size());
    std::vector<Sum> sums;
    for (Index target = 0; target < state.size() * state.size(); ++target) {
      for (Index k = std::ssize(places) - 1, rest = target; k >= 0; --k) {
        places[k] = rest % (dimensions[k] * dimensions[k]);
        rest /= dimensions[k] * dimensions[k];
      }
      sum_coefficient(state, dimensions, places, [&](Index source, double weight) {
        sums.push_back({target, source, weight});
      });
    }
    return std::make_shared<const std::vector<Sum>>(std::move(sums));
  }

  // Calls visit(item of the party's effects, place in the input, place in the output) for each run
  // of `after` registers.
  template <class Visit>
  static void for_each_product(const Step step, Visit visit) {
    for (Index outer = 0; outer < step.before; ++outer) {
      for (Index outcome = 0, item = 0; outcome < step.outcomes; ++outcome) {
        for (Index entry = 0; entry < step.entries; ++entry, ++item) {
          visit(item, (outer * step.entries + entry) * step.after,
                (outer * step.outcomes + outcome) * step.after);
        }
      }
    }
  }

  static void contract(const Step step, const LaneTable& effects, Index block,
                       const LaneTable& input, double* output) {
    for (Index outer = 0; outer < step.before; ++outer) {
      const Lanes *own = &effects(block, step.first_item),
                  *in = &input(0, outer * step.entries * step.after);
      for (Index outcome = 0; outcome < step.outcomes; ++outcome, own += step.entries) {
        for (Index i = 0; i < step.after; ++i, output += kLanes) {
          Lanes sum = 0;
          for (Index entry = 0; entry < step.entries; ++entry)
            sum += own[entry] * in[entry * step.after + i];
          lanes_at(output) = sum;
        }
      }
    }
  }

  void fill_inputs(const LaneTable& effects, Index block) {
    for (Index k = 0; k + 1 < std::ssize(steps_); ++k) {
      contract(steps_[k], effects, block, inputs_[k], inputs_[k + 1].data());
    }
  }

  std::shared_ptr<const std::vector<Sum>> sums_;  // Chains share them.
  std::vector<Step> steps_;
  std::vector<LaneTable> inputs_, input_slopes_;  // Of each step, for one block.
};

}  // namespace rhobar
