// The layers of which the layered prior mixes ρ, and where each stands in the chart.
// Each is a state of unit trace, made from one uniformly drawn direction. Any white noise, which
// needs none, has the last weight.
#pragma once

#include "rhobar/numeric/range.hpp"

namespace rhobar {

enum class LayerKind {
  kKet,           // A pure state.
  kFull,          // GG†, which is the uniform prior.
  kLocal,         // The sum over the parties of Aψψ†A†, with A traceless and ψ the first layer.
  kDephasing,     // The same over each party's errors Zᵇ, which share one amplitude.
  kDepolarising,  // The same over all of its errors XᵃZᵇ.
};

constexpr bool is_pauli(LayerKind kind) {
  return kind == LayerKind::kDephasing || kind == LayerKind::kDepolarising;
}

// ρ = BB†, and each layer has a few columns of B. In the coordinates, a ket, G, or a party's A or
// amplitude has its real parts and then its imaginary parts.
struct Layer {
  LayerKind kind;
  Span entries, columns;
  Span parties;  // Those on which it acts, if it is made from ψ.
};

// Calls visit(its columns in the layer, its place in the coordinates, its dimension, the stride of
// its index) for each party on which a layer acts.
template <class Visit>
void for_each_party(const Layer& layer, const std::vector<Index>& dimensions, Visit visit) {
  const bool is_local = layer.kind == LayerKind::kLocal;
  Index party = -layer.parties.first, column = 0, at = layer.entries.first;
  Index stride = product_of(dimensions);
  for (const Index size : dimensions) {
    stride /= size;
    if (party >= 0 && party < layer.parties.size) {
      const Index errors = (layer.kind == LayerKind::kDephasing ? size : size * size) - 1;
      const Span columns{column, is_local ? 1 : errors};
      visit(columns, at, size, stride);
      column += columns.size;
      at += is_local ? 2 * size * size : 2;
    }
    ++party;
  }
}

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
  const auto add_on = [&](Span side, LayerKind kind) {
    Index numbers = 0, width = 0;
    for_each_party({kind, {}, {}, side}, dimensions, [&](Span own, Index, Index size, Index) {
      numbers += is_pauli(kind) ? 1 : size * size;
      width += own.size;
    });
    add(kind, numbers, width, side);
  };
  add(LayerKind::kKet, d, 1);
  if (parties > 1) {
    // Noise on an input and on an output hardly ever comes in equal parts, so most layers have one
    // side. For a state, both sides are all of its parties.
    const Span before{0, inputs > 0 ? inputs : parties}, after{inputs, parties - inputs};
    // Thermal inputs and faulty readout depolarise one side, which would take three local layers.
    // On a side of one party that is white noise.
    for (const Span side : {before, after}) {
      if (inputs > 0 && side.size > 1) add_on(side, LayerKind::kDepolarising);
    }
    add_on({0, parties}, LayerKind::kDephasing);
    add_on(after, LayerKind::kLocal);
    add_on(before, LayerKind::kLocal);
  }
  // With two parties a local layer can give any ket, and chains would hop between the two.
  if (parties != 2) add(LayerKind::kKet, d, 1);
  add(LayerKind::kFull, d * d, d);
  return layers;
}

}  // namespace rhobar
