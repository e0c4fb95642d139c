// The chart of the layered prior. Its coordinates are a vector for each layer, and a few for the
// weights. Only their directions count, and the prior is uniform in those.
#pragma once

#include "rhobar/numeric/planar.hpp"
#include "rhobar/state/layered/layers.hpp"
#include "rhobar/state/layered/local_action.hpp"
#include "rhobar/state/layered/pauli_errors.hpp"
#include "rhobar/state/layered/weights.hpp"

namespace rhobar {

class LayeredChart {
 public:
  explicit LayeredChart(const std::vector<Index>& dimensions, Index inputs = 0)
      : dimensions_(dimensions),
        d_(product_of(dimensions)),
        layers_(layers_of(dimensions, inputs)),
        weights_(layers_, has_white(), /*sparse=*/d_ > kLargestDense),
        first_weight_(layers_.back().entries.first + layers_.back().entries.size),
        factors_(layers_.size()),
        whiteness_(Vector::Constant(std::ssize(layers_), 0)),
        loads_(Vector::Constant(std::ssize(layers_), 0)),
        by_weight_(weights_.values().size()),
        factor_(d_, layers_.back().columns.first + layers_.back().columns.size),
        factor_slope_(factor_),
        state_(d_) {
    for (const Layer& layer : layers_) {
      spheres_.push_back(layer.entries);
      errors_.emplace_back(layer, dimensions);
    }
    for (const Span sphere : weights_.spheres(first_weight_)) spheres_.push_back(sphere);
  }

  Index size() const { return first_weight_ + weights_.size(); }
  const std::vector<Index>& dimensions() const { return dimensions_; }
  const std::vector<Layer>& layers() const { return layers_; }
  const std::vector<Span>& spheres() const { return spheres_; }

  // In a larger state the full layer is all but white, and chains would only wander between the
  // two.
  bool has_white() const { return d_ <= 64; }

  // The lower triangle of ρ.
  const Planar& state() const { return state_; }

  // How firmly the data hold each layer's direction, up to a factor. That is its weight, but the
  // first layer has none, since the local ones hold it too.
  const Vector& loads_at(const double* x) {
    weights_.set(x + first_weight_);
    std::copy_n(weights_.values().data() + 1, loads_.size() - 1, loads_.data() + 1);
    return loads_;
  }

  // After `loads_at`. Adds to `gradient`.
  void pull_back_loads(const double* x, const double* slopes, double* gradient) {
    by_weight_[0] = by_weight_[by_weight_.size() - 1] = 0;
    std::copy_n(slopes + 1, loads_.size() - 1, by_weight_.data() + 1);
    weights_.pull_back(x + first_weight_, by_weight_.data(), gradient + first_weight_);
  }

  // The coordinates must stay in place for `pull_back`.
  RHOBAR_HOT void set_coordinates(const double* x) {
    x_ = x;
    weights_.set(x + first_weight_);
    const Vector& weights = weights_.values();
    double* values = factor_.values().data();
    double white = has_white() ? weights[std::ssize(layers_)] : 0;
    for (Index k = 0; k < std::ssize(layers_); ++k) {
      const Layer& layer = layers_[k];
      set_raw_columns(k);
      Lanes sum = 0;
      for_each_place(layer, [&](Index i) { sum += lanes_at(values + i) * lanes_at(values + i); });
      if (is_pauli(layer.kind)) white += weights[k] * (whiteness_[k] = errors_[k].whiteness(x));
      const double factor = factors_[k] = std::sqrt(weights[k] * (1 - whiteness_[k]) / sum.sum());
      for_each_place(layer, [=](Index i) { lanes_at(values + i) *= factor; });
    }
    multiply<RightFactor::kAdjoint, Wanted::kLower>(factor_, factor_, state_);
    white /= d_;
    for (Index i = 0; i < d_; ++i) state_.real(i, i) += white;
  }

  // From the Hermitian slope of some f, writes the gradient of f plus the log density of the
  // vectors' lengths, and returns that. It is level at 1, and keeps them near there.
  RHOBAR_HOT double pull_back(const Planar& slope, double* gradient) {
    multiply<RightFactor::kFull, Wanted::kAll>(slope, factor_, factor_slope_);
    const double* values = factor_.values().data();
    double* slopes = factor_slope_.values().data();
    double by_white = 0;
    for (Index i = 0; i < d_; ++i) by_white += slope.real(i, i);
    by_white /= d_;
    for (Index k = 0; k < std::ssize(layers_); ++k) {
      const Layer& layer = layers_[k];
      Lanes sum = 0;
      for_each_place(layer, [&](Index i) { sum += lanes_at(values + i) * lanes_at(slopes + i); });
      const double weight = weights_.values()[k], twice = 2 * factors_[k];
      const double radial = sum.sum() / (weight * (1 - whiteness_[k]));
      by_weight_[k] = radial + whiteness_[k] * (by_white - radial);
      for_each_place(layer, [=](Index i) {
        lanes_at(slopes + i) = twice * (lanes_at(slopes + i) - radial * lanes_at(values + i));
      });
      pull_back_raw_columns(k, gradient);
      if (is_pauli(layer.kind))
        errors_[k].pull_back_whiteness(x_, weight * (by_white - radial), gradient);
    }
    if (has_white()) by_weight_[std::ssize(layers_)] = by_white;
    std::fill_n(gradient + first_weight_, weights_.size(), 0);
    weights_.pull_back(x_ + first_weight_, by_weight_.data(), gradient + first_weight_);
    double sum = 0;
    for (const auto [first, size] : spheres_) {
      const double excess = dot(x_ + first, x_ + first, size) - 1;
      if (std::abs(excess) < 1e-9) continue;  // As always for a sampler that stays on the spheres.
      sum -= 0.25 * size * excess * excess;
      add_multiple(-size * excess, x_ + first, size, gradient + first);
    }
    return sum;
  }

  // Gives the layers that `x` holds these weights, and every vector unit length.
  void finish_coordinates(const Vector& weights, Vector& x) const {
    weights_.write_coordinates(weights, &x[first_weight_]);
    for (const auto [first, size] : spheres_) {
      const double length = std::sqrt(dot(&x[first], &x[first], size));
      for (Index i = first; i < first + size; ++i) x[i] /= length;
    }
  }

 private:
  // Layers that the data do not need bias a large state more. In a small one, sparse weights would
  // only make chains hop slowly between layers that can stand in for each other.
  static constexpr Index kLargestDense = 8;

  // Calls visit(place in B) for each register of a layer's columns.
  template <class Visit>
  void for_each_place(const Layer& layer, Visit visit) const {
    const Index real = factor_.real_offset(0, layer.columns.first);
    const Index imag = factor_.imag_offset(0, layer.columns.first);
    for (Index k = 0, end = layer.columns.size * factor_.stride(); k < end; k += kLanes) {
      visit(real + k);
      visit(imag + k);
    }
  }

  // Calls visit(place in the coordinates, place in B, entries left in the column) likewise.
  template <class Visit>
  void for_each_register(const Layer& layer, Visit visit) const {
    const Index d = d_, half = layer.entries.size / 2;
    for (Index j = 0; j < layer.columns.size; ++j) {
      for (Index i = 0; i < d; i += kLanes) {
        const Index at = layer.entries.first + j * d + i, column = layer.columns.first + j;
        visit(at, factor_.real_offset(i, column), d - i);
        visit(at + half, factor_.imag_offset(i, column), d - i);
      }
    }
  }

  void set_raw_columns(Index k) {
    const Layer& layer = layers_[k];
    if (is_pauli(layer.kind)) return errors_[k].apply(x_, factor_, layer.columns.first);
    const double* x = x_;
    double* values = factor_.values().data();
    if (layer.kind != LayerKind::kLocal) {
      return for_each_register(layer, [=](Index at, Index place, Index count) {
        lanes_at(values + place) = Lanes::load_first(count, x + at);
      });
    }
    for_each_place(layer, [=](Index i) { lanes_at(values + i) = 0; });
    for_each_party(layer, dimensions_, [&](Span own, Index at, Index size, Index stride) {
      const Index column = layer.columns.first + own.first;
      LocalAction(x + at, size, stride, x, d_)
          .apply(&factor_.real(0, column), &factor_.imag(0, column));
    });
  }

  void pull_back_raw_columns(Index k, double* gradient) const {
    const Layer& layer = layers_[k];
    if (is_pauli(layer.kind))
      return errors_[k].pull_back(x_, factor_slope_, layer.columns.first, gradient);
    const double* slopes = factor_slope_.values().data();
    if (layer.kind != LayerKind::kLocal) {
      return for_each_register(layer, [=](Index at, Index place, Index count) {
        lanes_at(slopes + place).store_first(count, gradient + at);
      });
    }
    for_each_party(layer, dimensions_, [&](Span own, Index at, Index size, Index stride) {
      const Index column = layer.columns.first + own.first;
      LocalAction(x_ + at, size, stride, x_, d_)
          .pull_back(&factor_slope_.real(0, column), &factor_slope_.imag(0, column), gradient + at,
                     gradient);
    });
  }

  std::vector<Index> dimensions_;
  Index d_;
  std::vector<Layer> layers_;
  std::vector<PauliErrors> errors_;  // For each layer.
  LayerWeights weights_;
  Index first_weight_;
  std::vector<Span> spheres_;
  Vector factors_;  // They take each layer's raw columns to those of B.
  Vector whiteness_, loads_, by_weight_;
  Planar factor_, factor_slope_, state_;
  const double* x_ = nullptr;
};

}  // namespace rhobar
