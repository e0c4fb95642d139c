// From ρ to the probability of every outcome of every setting, and back for slopes.
#pragma once

#include <variant>

#include "rhobar/model/born_dense.hpp"
#include "rhobar/model/born_product.hpp"

namespace rhobar {

class Born {
 public:
  explicit Born(const Model& model) : kernel_(choose(model)) {}

  // Reads the lower triangle of `state`.
  void apply(const Planar& state, LaneTable& probabilities) {
    std::visit([&](auto& kernel) { kernel.apply(state, probabilities); }, kernel_);
  }

  // From ∂f/∂probabilities to the Hermitian G with df = Tr(G dρ).
  void pull_back(const LaneTable& slopes, Planar& slope) {
    std::visit([&](auto& kernel) { kernel.pull_back(slopes, slope); }, kernel_);
  }

 private:
  using Kernel = std::variant<DenseBorn, ProductBorn>;

  static Kernel choose(const Model& model) {
    // In entries: about a first-level cache, or more where there is no product to exploit.
    const Index largest_dense = model.parties.size() == 1 ? 1 << 21 : 4096;
    const Index rows = round_up(model.settings(), kLanes) * model.outcomes();
    if (rows * model.dimension() * model.dimension() <= largest_dense) return DenseBorn(model);
    return ProductBorn(model);
  }

  Kernel kernel_;
};

}  // namespace rhobar
