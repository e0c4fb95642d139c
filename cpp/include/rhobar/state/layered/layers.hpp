// The layers of which the layered prior mixes ρ, and where each stands in the chart.
// Each is a state of unit trace, made from one uniformly drawn direction. Any white noise, which
// needs none, has the last weight.
#pragma once

#include "rhobar/numeric/range.hpp"

namespace rhobar {

enum class LayerKind {
  kKet,    // A pure state.
  kFull,   // GG†, which is the uniform prior.
  kLocal,  // The sum over the parties of Aψψ†A†, with A traceless and ψ the first layer.
};

// ρ = BB†, and each layer has a few columns of B. In the coordinates, a ket, G, or a party's A has
// its real parts and then its imaginary parts.
struct Layer {
  LayerKind kind;
  Span entries, columns;
};

inline std::vector<Layer> layers_of(const std::vector<Index>& dimensions) {
  const Index d = product_of(dimensions), parties = std::ssize(dimensions);
  Index local_entries = 0;
  for (const Index size : dimensions) local_entries += size * size;
  std::vector<Layer> layers;
  Index entries = 0, columns = 0;
  const auto add = [&](int count, LayerKind kind, Index numbers, Index width) {
    for (; count > 0; --count, entries += 2 * numbers, columns += width) {
      layers.push_back({kind, {entries, 2 * numbers}, {columns, width}});
    }
  };
  add(1, LayerKind::kKet, d, 1);
  add(parties > 1 ? 3 : 0, LayerKind::kLocal, local_entries, parties);
  // With two parties a local layer can give any ket, and chains would hop between the two.
  add(parties == 2 ? 0 : 1, LayerKind::kKet, d, 1);
  add(1, LayerKind::kFull, d * d, d);
  return layers;
}

// Calls visit(party, place of its A in the coordinates, its dimension, the stride of its index).
template <class Visit>
void for_each_party(const Layer& local, const std::vector<Index>& dimensions, Visit visit) {
  Index party = 0, at = local.entries.first, stride = product_of(dimensions);
  for (const Index size : dimensions) {
    visit(party++, at, size, stride /= size);
    at += 2 * size * size;
  }
}

}  // namespace rhobar
