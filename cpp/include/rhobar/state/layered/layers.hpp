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
  Span parties;  // Those of a local layer.
};

// The first `inputs` parties are those of a process's input.
inline std::vector<Layer> layers_of(const std::vector<Index>& dimensions, Index inputs) {
  const Index d = product_of(dimensions), parties = std::ssize(dimensions);
  std::vector<Layer> layers;
  Index entries = 0, columns = 0;
  const auto add = [&](LayerKind kind, Index numbers, Index width, Span own = {}) {
    layers.push_back({kind, {entries, 2 * numbers}, {columns, width}, own});
    entries += 2 * numbers;
    columns += width;
  };
  const auto add_local = [&](Index first, Index last) {
    Index numbers = 0;
    for (Index k = first; k < last; ++k) numbers += dimensions[k] * dimensions[k];
    add(LayerKind::kLocal, numbers, last - first, {first, last - first});
  };
  add(LayerKind::kKet, d, 1);
  if (parties > 1) {
    // Noise on an input and on an output hardly ever comes in equal parts, so a layer has one side.
    add_local(inputs, parties);
    add_local(0, inputs > 0 ? inputs : parties);
    add_local(inputs, parties);
  }
  // With two parties a local layer can give any ket, and chains would hop between the two.
  if (parties != 2) add(LayerKind::kKet, d, 1);
  add(LayerKind::kFull, d * d, d);
  return layers;
}

// Calls visit(its column in the layer, place of its A in the coordinates, its dimension, the stride
// of its index) for each party of a local layer.
template <class Visit>
void for_each_party(const Layer& local, const std::vector<Index>& dimensions, Visit visit) {
  Index column = -local.parties.first, at = local.entries.first, stride = product_of(dimensions);
  for (const Index size : dimensions) {
    stride /= size;
    if (column >= 0 && column < local.parties.size) {
      visit(column, at, size, stride);
      at += 2 * size * size;
    }
    ++column;
  }
}

}  // namespace rhobar
