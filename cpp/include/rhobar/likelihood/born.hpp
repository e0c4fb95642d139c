// From ρ to the probability of every outcome of every setting, and back for slopes.
#pragma once

#include <variant>

#include "rhobar/apparatus/tables.hpp"
#include "rhobar/likelihood/born_dense.hpp"
#include "rhobar/likelihood/born_product.hpp"
#include "rhobar/likelihood/born_varying.hpp"

namespace rhobar {

class Born {
 public:
  Born(const Model& model, bool effects_vary) : kernel_(choose(model, effects_vary)) {}

  // Reads the lower triangle of `state`.
  void apply(const Planar& state, const Tables& tables, LaneTable& probabilities) {
    if (auto* dense = std::get_if<DenseBorn>(&kernel_)) return dense->apply(state, probabilities);
    if (auto* halves = std::get_if<ProductBorn>(&kernel_))
      return halves->apply(state, probabilities);
    std::get_if<VaryingBorn>(&kernel_)->set_state(state);
    follow_effects(tables, probabilities.rows(), probabilities);
  }

  // For the state last applied, after the effects of some rows have varied.
  EIGEN_DONT_INLINE void follow_effects(const Tables& tables, Rows rows, LaneTable& probabilities) {
    std::get<VaryingBorn>(kernel_).apply(tables.finished(Stage::kEffects), rows, probabilities);
  }

  // From ∂f/∂probabilities to the Hermitian G with df = Tr(G dρ), and the slope of varying effects.
  void pull_back(const LaneTable& slopes, Tables& tables, Planar& slope) {
    if (auto* dense = std::get_if<DenseBorn>(&kernel_)) return dense->pull_back(slopes, slope);
    if (auto* halves = std::get_if<ProductBorn>(&kernel_)) return halves->pull_back(slopes, slope);
    std::get_if<VaryingBorn>(&kernel_)->pull_back(tables.finished(Stage::kEffects), slopes, slope,
                                                  tables.slope(Stage::kEffects));
  }

 private:
  using Kernel = std::variant<DenseBorn, ProductBorn, VaryingBorn>;

  static Kernel choose(const Model& model, bool effects_vary) {
    if (effects_vary) return VaryingBorn(model);
    // In entries: about a first-level cache, or more where there is no product to exploit.
    const Index largest_dense = model.parties.size() == 1 ? 1 << 21 : 4096;
    const Index rows = round_up(model.settings(), kLanes) * model.outcomes();
    if (rows * model.dimension() * model.dimension() <= largest_dense) return DenseBorn(model);
    return ProductBorn(model);
  }

  Kernel kernel_;
};

}  // namespace rhobar
